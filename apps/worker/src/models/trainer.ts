import { EVERYONE, notify } from "@tickweave/log";
import type { WorkerOptions } from "../options.ts";
import { JOB_LEASE_MS, TrainingRun } from "./training-run.ts";

/** Takes queued training jobs, as many as it has threads for. Any number of workers can do this at once. */
export class Trainer {
  private readonly runs = new Map<TrainingRun, Promise<void>>();
  private claiming: Promise<void> | null = null;
  private isLookDue = false;
  private isStopped = false;

  constructor(
    private readonly options: WorkerOptions,
    private readonly complain: (error: unknown) => void,
  ) {}

  /** Looks for jobs. One that it runs for `modelId` learns at once if it was cancelled. */
  look(modelId?: string): void {
    for (const run of this.runs.keys()) if (run.job.model.id === modelId) run.beat().catch(this.complain);
    this.isLookDue = true;
    this.claiming ??= this.claim()
      .catch(this.complain)
      .finally(() => {
        this.claiming = null;
      });
  }

  private async claim(): Promise<void> {
    const { clock, log, settings, trainings } = this.options;
    while (this.isLookDue && !this.isStopped && this.runs.size < settings.trainingThreads) {
      this.isLookDue = false;
      const job = await trainings.claim(new Date(clock.now()), new Date(clock.now() + JOB_LEASE_MS));
      if (!job) continue;
      const run = new TrainingRun(this.options, job, this.complain);
      const end = async (): Promise<void> => {
        this.runs.delete(run);
        await notify(log.bus, EVERYONE, { type: "model", modelId: job.model.id });
      };
      this.runs.set(run, run.run().catch(this.complain).then(end));
      this.isLookDue = true;
    }
  }

  /** Its jobs go back to the queue. */
  async stop(): Promise<void> {
    this.isStopped = true;
    await this.claiming;
    for (const run of this.runs.keys()) run.giveBack();
    await Promise.all(this.runs.values());
  }
}
