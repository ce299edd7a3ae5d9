import type { Cancel, Clock } from "@tickweave/clock";
import type { Batch } from "./batch.ts";

/** Sends at most once in each period, and then only the latest event of each symbol. */
export class Throttle {
  /** In the order of their `seq`. */
  private readonly latest = new Map<string, Buffer>();
  private cancel: Cancel | null = null;

  constructor(
    private readonly clock: Clock,
    private readonly periodMs: number,
    private readonly send: (frames: Buffer, count: number) => void,
  ) {}

  hold(batch: Batch, from: number, to: number): void {
    for (let index = from; index < to; index++) {
      const symbol = batch.symbolAt(index);
      this.latest.delete(symbol);
      this.latest.set(symbol, batch.slice(index, index + 1));
    }
  }

  /** Sends what is held, now if the period is over, or else when it is. */
  release(): void {
    if (this.cancel === null) this.flush();
  }

  flush(): void {
    this.stop();
    if (this.latest.size === 0) return;
    const frames = [...this.latest.values()];
    this.latest.clear();
    this.cancel = this.clock.after(this.periodMs, () => this.flush());
    this.send(Buffer.concat(frames), frames.length);
  }

  stop(): void {
    this.cancel?.();
    this.cancel = null;
  }
}
