import { type Interval, windowEnd, windowStart } from "@tickweave/spec";
import { EMPTY_PANE, Pane } from "./pane.ts";

/** The open windows of one tape at one interval. Every stream with that interval reads the same ones. */
export class Series {
  private readonly windows = new Map<number, Pane>();
  /** How many readers stand before each window start. */
  private readonly readersAt = new Map<number, number>();
  /** Windows that start before this have been read by every reader, and are gone. */
  private floor = Number.NEGATIVE_INFINITY;
  private records = 0;

  /** `wholeFrom` is the time from which the series has every record of its tape. */
  constructor(
    readonly interval: Interval,
    private wholeFrom: number,
  ) {}

  get isRead(): boolean {
    return this.readersAt.size > 0;
  }

  /** Takes in a pane that holds `ts` and lies within one window. */
  absorb(ts: number, pane: Pane): void {
    this.records += pane.records;
    const start = windowStart(this.interval, ts);
    if (start < this.floor) return;
    let window = this.windows.get(start);
    if (!window) {
      window = new Pane();
      this.windows.set(start, window);
    }
    window.merge(pane);
  }

  holdsAllOf(start: number): boolean {
    return start >= this.wholeFrom;
  }

  window(start: number): Pane {
    return this.windows.get(start) ?? EMPTY_PANE;
  }

  /** How many records have ever come with a timestamp before the window that begins at `start`. */
  recordsBefore(start: number): number {
    let records = this.records;
    for (const [windowsStart, window] of this.windows) if (windowsStart >= start) records -= window.records;
    return records;
  }

  enter(start: number): void {
    this.readersAt.set(start, (this.readersAt.get(start) ?? 0) + 1);
    if (start < this.floor) this.wholeFrom = Math.max(this.wholeFrom, this.floor);
    if (start < this.floor || this.readersAt.size === 1) this.floor = start;
  }

  leave(start: number): void {
    const left = (this.readersAt.get(start) ?? 1) - 1;
    if (left > 0) {
      this.readersAt.set(start, left);
      return;
    }
    this.readersAt.delete(start);
    this.floor = Math.min(...this.readersAt.keys());
    for (const windowsStart of this.windows.keys()) if (windowsStart < this.floor) this.windows.delete(windowsStart);
  }

  /** Moves a reader past the window at `start`, and gives the start of the next. */
  step(start: number): number {
    const next = windowEnd(this.interval, start);
    this.enter(next);
    this.leave(start);
    return next;
  }
}
