import { createHash } from "node:crypto";
import type { ModelHost } from "@tickweave/engine";
import type { Step } from "@tickweave/models";
import { definitionOf, Problem } from "@tickweave/spec";
import type { Grade, Prediction, Stream, Track } from "@tickweave/store";
import type { WorkerOptions } from "../options.ts";
import type { DriftWatch } from "./drift-watch.ts";
import type { Shelf } from "./shelf.ts";

/** While the database is away, the steps beyond these are not stored. */
const MAX_WAITING = 20_000;
const STEPS_IN_A_WRITE = 200;

interface Entry {
  readonly track: Track;
  readonly step: Step;
}

function trackOf({ id: streamId, tenantId, spec, modelIds }: Stream, name: string, symbol: string): Track {
  const modelId = Object.hasOwn(modelIds, name) ? (modelIds[name] ?? null) : null;
  const about = { streamId, name, symbol, modelId, definition: definitionOf(spec.models[name] ?? {}) };
  const windows = spec.bars ?? spec.interval ?? spec.interval_sec;
  const id = createHash("sha256")
    .update(JSON.stringify([about, windows]))
    .digest("base64url")
    .slice(0, 22);
  return { id, tenantId, ...about };
}

function rowsOf({ track, step: { made } }: Entry): Prediction[] {
  if (!made) return [];
  const { mark, ...rest } = made;
  const { ts, bar, deviation } = mark;
  return [{ trackId: track.id, ts, bar, deviation, version: made.score.version, ...rest, targets: null }];
}

/** Stores what models predict and how it turns out. No stream waits for it. */
export class Scorebook {
  private waiting: Entry[] = [];
  private working: Promise<void> | null = null;
  private lostSteps = 0;

  constructor(
    private readonly options: Pick<WorkerOptions, "clock" | "logger" | "predictions">,
    private readonly shelf: Shelf,
    private readonly watch: DriftWatch,
  ) {}

  /** Serves one revision of a stream its models, and takes down their predictions. */
  hostOf(stream: Stream): ModelHost | undefined {
    if (Object.keys(stream.spec.models).length === 0) return undefined;
    const tracks = new Map<string, Track>();
    return {
      served: (name) => this.shelf.entry(stream.modelIds[name]).served,
      stepped: (name, symbol, _, step) => {
        if (!step.made && step.grades.length === 0) return;
        const track = tracks.get(`${name} ${symbol}`) ?? trackOf(stream, name, symbol);
        tracks.set(`${name} ${symbol}`, track);
        if (this.waiting.length < MAX_WAITING) this.waiting.push({ track, step });
        else this.lostSteps += 1;
      },
    };
  }

  /** What a worker made of a stream after it lost the lease was never published. */
  forget(streamId: string): void {
    this.waiting = this.waiting.filter(({ track }) => track.streamId !== streamId);
  }

  /** What could not be written waits for the next call. */
  flush(): Promise<void> {
    this.working ??= this.write().finally(() => {
      this.working = null;
    });
    return this.working;
  }

  private async write(): Promise<void> {
    const { clock, logger, predictions } = this.options;
    for (let left = this.waiting.length; left > 0 && this.waiting.length > 0; left -= STEPS_IN_A_WRITE) {
      const batch = this.waiting.splice(0, STEPS_IN_A_WRITE);
      const tracks = new Map(batch.map(({ track }) => [track.id, track]));
      // A later grade of a prediction holds all that an earlier one does.
      const grades = new Map<string, Grade>();
      for (const { track, step } of batch)
        for (const grade of step.grades)
          grades.set(`${track.id} ${grade.ts} ${grade.bar}`, { trackId: track.id, ...grade });
      try {
        await predictions.add([...tracks.values()], batch.flatMap(rowsOf), [...grades.values()], new Date(clock.now()));
      } catch (error) {
        if (error instanceof Problem) this.waiting = [...batch, ...this.waiting];
        throw error;
      }
      for (const { track, step } of batch) if (step.grades.length > 0) this.watch.count(track);
    }
    if (this.lostSteps > 0)
      logger.warn({ count: this.lostSteps }, "Predictions were not stored: the database fell behind");
    this.lostSteps = 0;
  }
}
