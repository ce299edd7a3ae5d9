import { spendDaily } from "@tickweave/auth";
import { EVERYONE, notify } from "@tickweave/log";
import { driftIn } from "@tickweave/models";
import { driftOf } from "@tickweave/spec";
import { isTraining, type Track } from "@tickweave/store";
import type { WorkerOptions } from "../options.ts";
import type { Shelf } from "./shelf.ts";

const CHECKS_IN_A_WINDOW = 10;

/** Queues a model's training when its live predictions have drifted from what it was trained on. */
export class DriftWatch {
  /** By checkpoint: the graded windows until its next check. */
  private readonly countdowns = new WeakMap<object, number>();
  private readonly due = new Map<string, Track>();

  constructor(
    private readonly options: Pick<WorkerOptions, "clock" | "log" | "plans" | "predictions" | "trainings">,
    private readonly shelf: Shelf,
  ) {}

  /** Told of each window that graded a stored prediction. A model is judged on the symbol that it is trained on. */
  count(track: Track): void {
    const { job, checkpoint } = this.shelf.entry(track.modelId ?? undefined);
    const drift = checkpoint && driftOf(checkpoint.recipe.model);
    if (!job || !drift || checkpoint.recipe.symbols[0] !== track.symbol) return;
    const left = (this.countdowns.get(checkpoint) ?? 1) - 1;
    this.countdowns.set(checkpoint, left > 0 ? left : drift.window / CHECKS_IN_A_WINDOW);
    if (left <= 0) this.due.set(job.model.id, track);
  }

  async check(): Promise<void> {
    for (const [modelId, track] of [...this.due]) {
      this.due.delete(modelId);
      await this.judge(modelId, track);
    }
  }

  private async judge(modelId: string, track: Track): Promise<void> {
    const { clock, log, plans, predictions, trainings } = this.options;
    const { job, checkpoint } = this.shelf.entry(modelId);
    const drift = checkpoint && driftOf(checkpoint.recipe.model);
    if (!job || !drift || isTraining(job.model)) return;
    const { model, tenant } = job;
    if (!model.data.exchanges && !model.data.stream_id) return;
    // Only what came after its last job counts, so a job that changed nothing is not repeated at once.
    const since = { version: model.version ?? 0, afterTs: model.dueAt.getTime() };
    const cause = driftIn(checkpoint, await predictions.latest(track.id, drift.window, since));
    if (!cause || (await spendDaily(log, { tenantId: tenant.id, limits: plans.limitsOf(tenant) }, "trainings_per_day")))
      return;
    if (await trainings.retrain(model, cause, new Date(clock.now())))
      await notify(log.bus, EVERYONE, { type: "model", modelId });
  }
}
