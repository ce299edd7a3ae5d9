import type { Interval } from "@tickweave/spec";
import { type Cut, Tally } from "./cutter.ts";
import { combine, type Pane } from "./pane.ts";
import type { Tape } from "./tape.ts";
import { WindowReader } from "./window-reader.ts";
import type { Input } from "./wiring.ts";

type RouteReaders = readonly WindowReader[];

function isHeard({ tape }: WindowReader, end: number): boolean {
  return !tape.pulse || tape.options.optional === true || tape.pulse.heardAtMs() >= end;
}

function isWhole(route: RouteReaders, end: number): boolean {
  return route.every((reader) => reader.covers(end) && isHeard(reader, end));
}

function recordsIn(route: RouteReaders): number {
  return route.reduce((records, reader) => records + reader.peek().records, 0);
}

/** One symbol's windows on the clock. */
export class TimeLane {
  inputs: readonly Input[] = [];
  private tapes: readonly Tape[] = [];
  private readers = new Map<Tape, WindowReader>();
  private routes: readonly (readonly RouteReaders[])[] = [];

  constructor(
    private readonly lane: number,
    private readonly interval: Interval,
  ) {}

  /** A tape that stays keeps its place. A new one is read from the window at `start`. */
  connect(inputs: readonly Input[], start: number): void {
    const kept = new Map<Tape, WindowReader>();
    const readerOf = (tape: Tape): WindowReader => {
      const reader = this.readers.get(tape) ?? new WindowReader(tape, this.interval, start);
      kept.set(tape, reader);
      return reader;
    };
    this.routes = inputs.map((input) => input.map((route) => route.map(readerOf)));
    for (const [tape, reader] of this.readers) if (!kept.has(tape)) reader.close();
    this.readers = kept;
    this.inputs = inputs;
    this.tapes = [...kept.keys()];
  }

  /**
   * Whether the window that ends at `end` should wait, because a live feed has yet to show that it has passed on all of
   * it. Asks each such feed for a sign of life.
   */
  isWaiting(end: number, waitedMs: number): boolean {
    let waiting = false;
    for (const input of this.routes) {
      for (const { tape } of input.find((route) => route.every((reader) => reader.covers(end))) ?? input[0] ?? []) {
        if (!tape.pulse || tape.options.optional || tape.state !== "live" || tape.pulse.heardAtMs() >= end) continue;
        tape.pulse.probe();
        waiting ||= waitedMs < tape.pulse.patienceMs;
      }
    }
    return waiting;
  }

  cut(start: number, end: number): Cut {
    const tally = new Tally();
    const panes: Pane[] = [];
    const venues: [string, Pane][] = [];
    let complete = true;
    for (const input of this.routes) {
      const whole = input.find((route) => isWhole(route, end));
      const supplier = whole ?? input.reduce((best, route) => (recordsIn(route) > recordsIn(best) ? route : best));
      complete &&= whole !== undefined;
      for (const route of input) if (route !== supplier) for (const reader of route) reader.take(new Tally());

      const pane = combine(supplier.map((reader) => reader.take(tally)));
      panes.push(pane);
      const venue = supplier[0]?.tape.options.venue;
      if (venue !== undefined && pane.records > 0) venues.push([venue, pane]);
    }
    return { lane: this.lane, start, end, complete, pane: combine(panes), venues, tally, tapes: this.tapes };
  }
}
