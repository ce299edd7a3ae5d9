import { compareIds, type SourceRecord, type StreamSpec } from "@tickweave/spec";
import { type Cut, Meter, Tally } from "./cutter.ts";
import { Pane } from "./pane.ts";
import { tidy } from "./sum.ts";
import type { Tape } from "./tape.ts";
import type { Input } from "./wiring.ts";

export type BarRule = NonNullable<StreamSpec["bars"]>;

/** Past this many records, they are sorted and let through without waiting for their grace. */
const MAX_WAITING = 100_000;

interface Waiting {
  readonly record: SourceRecord;
  readonly venue: string | undefined;
}

function byTime({ record: a }: Waiting, { record: b }: Waiting): number {
  return a.ts - b.ts || (a.kind === "trade" && b.kind === "trade" ? compareIds(a.id, b.id) : 0);
}

/**
 * One symbol's activity bars. Records wait out their grace and are then taken in time order, as a replay takes them.
 * A trade is never split: the one that reaches the size closes the bar. Only the first route of each input is read.
 */
export class BarLane {
  inputs: readonly Input[] = [];
  /** The timestamp of the earliest record that waits. */
  earliestTs = Number.POSITIVE_INFINITY;
  private taps = new Map<Tape, { meter: Meter; tap: (record: SourceRecord) => void }>();
  private waiting: Waiting[] = [];
  private closed: Cut[] = [];
  private pane = new Pane();
  private venues = new Map<string, Pane>();
  private tally = new Tally();
  private start = 0;
  private takenTs = Number.NEGATIVE_INFINITY;
  private previousEnd = Number.NEGATIVE_INFINITY;

  /** `torn` says that the first bar lacks its beginning, as after a handover. */
  constructor(
    private readonly lane: number,
    private readonly rule: BarRule,
    private torn: boolean,
    private readonly wake: () => void,
  ) {}

  connect(inputs: readonly Input[]): void {
    const read = inputs.flatMap((input) => input[0] ?? []);
    const dropped = [...this.taps].filter(([tape]) => !read.includes(tape));
    if (dropped.length > 0) {
      // A change of venue ends the bar early, so that no bar counts both.
      this.closed = this.finish();
      this.torn = true;
    }
    for (const [tape, { tap }] of dropped) {
      tape.taps.delete(tap);
      this.taps.delete(tape);
    }
    for (const tape of read.filter((candidate) => !this.taps.has(candidate))) {
      const tap = (record: SourceRecord): void => this.receive({ record, venue: tape.options.venue });
      tape.taps.add(tap);
      this.taps.set(tape, { meter: new Meter(tape), tap });
    }
    this.inputs = inputs;
  }

  get hasClosed(): boolean {
    return this.closed.length > 0;
  }

  private receive(waiting: Waiting): void {
    const { ts } = waiting.record;
    if (ts < this.takenTs) {
      this.tally.late += 1;
      return;
    }
    this.waiting.push(waiting);
    const isFull = this.waiting.length === MAX_WAITING;
    if (isFull) this.closed = this.release(Number.POSITIVE_INFINITY);
    else if (ts < this.earliestTs) this.earliestTs = ts;
    else return;
    this.wake();
  }

  /** Takes the records stamped before `limitTs`, and gives the bars that have closed. */
  release(limitTs: number): Cut[] {
    if (this.earliestTs < limitTs) {
      this.waiting.sort(byTime);
      const stay = this.waiting.findIndex(({ record }) => record.ts >= limitTs);
      for (const waiting of this.waiting.splice(0, stay < 0 ? this.waiting.length : stay)) this.take(waiting);
      this.earliestTs = this.waiting[0]?.record.ts ?? Number.POSITIVE_INFINITY;
    }
    return this.closed.splice(0);
  }

  finish(): Cut[] {
    this.closed = this.release(Number.POSITIVE_INFINITY);
    if (this.pane.records > 0) this.closeBar(false);
    return this.closed.splice(0);
  }

  private take({ record, venue }: Waiting): void {
    if (this.pane.records === 0) this.start = record.ts;
    this.takenTs = record.ts;
    this.pane.add(record);
    if (venue !== undefined) {
      const pane = this.venues.get(venue) ?? new Pane();
      this.venues.set(venue, pane);
      pane.add(record);
    }
    const { by, size } = this.rule;
    if ((by === "trades" ? this.pane.trades : tidy(this.pane[by].total)) >= size) this.closeBar(true);
  }

  private closeBar(isFull: boolean): void {
    const { lane, start, pane, tally } = this;
    const end = this.takenTs + 1;
    let complete = isFull && !this.torn;
    for (const [tape, { meter }] of this.taps) {
      meter.drainInto(tally);
      // A bar has no fixed start, so the time before a source first opened is no hole in it.
      const from = Math.max(Math.min(this.previousEnd, start), tape.openedMs);
      complete &&= !tape.matters || (tape.state === "live" && (from >= end || tape.covers(from, end)));
    }
    this.closed.push({ lane, start, end, complete, pane, venues: [...this.venues], tally, tapes: this.inputs.flat(2) });
    this.pane = new Pane();
    this.venues = new Map();
    this.tally = new Tally();
    this.previousEnd = end;
    this.torn = false;
  }
}
