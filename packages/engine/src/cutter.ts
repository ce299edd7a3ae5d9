import type { Pane } from "./pane.ts";
import type { Tape } from "./tape.ts";
import type { Input } from "./wiring.ts";

/** What a lane has taken in and left out since its previous window. */
export class Tally {
  received = 0;
  late = 0;
  duplicates = 0;
  rejected = 0;
}

/** Follows a tape's counters, so that each of its records is told once. */
export class Meter {
  private received: number;
  private duplicates: number;
  private rejected: number;

  constructor(readonly tape: Tape) {
    this.received = tape.received;
    this.duplicates = tape.duplicates;
    this.rejected = tape.rejected;
  }

  drainInto(tally: Tally): void {
    const { received, duplicates, rejected } = this.tape;
    tally.received += received - this.received;
    tally.duplicates += duplicates - this.duplicates;
    tally.rejected += rejected - this.rejected;
    this.received = received;
    this.duplicates = duplicates;
    this.rejected = rejected;
  }
}

/** One symbol's window, before indicators and models. */
export interface Cut {
  /** The symbol's place in the spec. */
  readonly lane: number;
  readonly start: number;
  readonly end: number;
  readonly complete: boolean;
  readonly pane: Pane;
  /** The same records by venue, for the venues that gave any. */
  readonly venues: readonly (readonly [string, Pane])[];
  readonly tally: Tally;
  /** Every tape that the lane is wired to, standbys included. */
  readonly tapes: readonly Tape[];
}

/** Decides where windows begin and end. */
export interface Cutter {
  /** The earliest time at which `advance` can have work. */
  readonly dueMs: number;
  /** The start of the next window on the clock; null for activity bars. */
  readonly nextStart: number | null;
  connect(lane: number, inputs: readonly Input[]): void;
  /** Closes what is due, or a part of it: call again while `dueMs` has passed. */
  advance(nowMs: number): Cut[];
  /** Closes what is open, because no more records will come. */
  finish(): Cut[];
  /** Lets go of the tapes. */
  close(): void;
}
