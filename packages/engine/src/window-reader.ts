import type { Interval } from "@tickweave/spec";
import { Meter, type Tally } from "./cutter.ts";
import type { Pane } from "./pane.ts";
import type { Series } from "./series.ts";
import type { Tape } from "./tape.ts";

/** One stream's place in a tape's shared windows. */
export class WindowReader {
  private readonly series: Series;
  private readonly meter: Meter;
  /** Records before `start` that were published, or told as late. Any others there have come late. */
  private accounted: number;

  constructor(
    readonly tape: Tape,
    interval: Interval,
    private start: number,
  ) {
    this.series = tape.panes.join(interval, start);
    this.meter = new Meter(tape);
    this.accounted = this.series.recordsBefore(start);
  }

  /** Whether the tape was live from the next window's start until `end`. */
  covers(end: number): boolean {
    return !this.tape.matters || (this.series.holdsAllOf(this.start) && this.tape.covers(this.start, end));
  }

  peek(): Pane {
    this.tape.panes.flush();
    return this.series.window(this.start);
  }

  /** Gives the next window and moves past it. The pane is shared, and is only good until the next record arrives. */
  take(tally: Tally): Pane {
    const pane = this.peek();
    const before = this.series.recordsBefore(this.start);
    tally.late += before - this.accounted;
    this.meter.drainInto(tally);
    this.accounted = before + pane.records;
    this.start = this.series.step(this.start);
    return pane;
  }

  close(): void {
    this.tape.panes.part(this.series, this.start);
  }
}
