import { formatInterval, type Interval, type SourceRecord, windowEnd, windowStart } from "@tickweave/spec";
import { Pane } from "./pane.ts";
import { Series } from "./series.ts";

/** Trades that arrive out of order cross a boundary back and forth, so a few panes stay open. */
const MAX_OPEN_PANES = 4;

interface OpenPane {
  readonly start: number;
  readonly end: number;
  readonly pane: Pane;
}

/**
 * Folds each record of a tape once. A pane spans the time between two neighbouring window boundaries of all the
 * intervals in use, so it lies within one window of each, and is merged into them only when one is read.
 */
export class Panes {
  private readonly series = new Map<string, Series>();
  private open: OpenPane[] = [];
  private current: OpenPane | null = null;
  private newestTs = Number.NEGATIVE_INFINITY;

  add(record: SourceRecord): void {
    const { ts } = record;
    if (ts > this.newestTs) this.newestTs = ts;
    const { current } = this;
    if (current !== null && ts >= current.start && ts < current.end) current.pane.add(record);
    else if (this.series.size > 0) this.paneFor(ts).add(record);
  }

  private paneFor(ts: number): Pane {
    this.current = this.open.find(({ start, end }) => ts >= start && ts < end) ?? null;
    if (this.current) return this.current.pane;
    if (this.open.length === MAX_OPEN_PANES) this.flush();
    let [start, end] = [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];
    for (const { interval } of this.series.values()) {
      const windowsStart = windowStart(interval, ts);
      start = Math.max(start, windowsStart);
      end = Math.min(end, windowEnd(interval, windowsStart));
    }
    this.current = { start, end, pane: new Pane() };
    this.open.push(this.current);
    return this.current.pane;
  }

  /** Brings every series up to date. */
  flush(): void {
    if (this.open.length === 0) return;
    for (const series of this.series.values()) for (const { start, pane } of this.open) series.absorb(start, pane);
    this.open = [];
    this.current = null;
  }

  /** The series at `interval`, with a reader entered before the window at `start`. */
  join(interval: Interval, start: number): Series {
    this.flush();
    const key = formatInterval(interval);
    const series = this.series.get(key) ?? new Series(interval, this.newestTs + 1);
    this.series.set(key, series);
    series.enter(start);
    return series;
  }

  part(series: Series, start: number): void {
    series.leave(start);
    if (!series.isRead) this.series.delete(formatInterval(series.interval));
  }
}
