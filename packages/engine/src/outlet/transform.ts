import type { CandleEvent } from "@tickweave/spec";

/** An event on its way out, with the times that it names as numbers. */
export interface Passing {
  readonly event: CandleEvent;
  readonly start: number;
  readonly end: number;
}

/** All that it remembers is in `State`, which is plain JSON. */
export interface Transform<State> {
  start(): State;
  /** Takes what has passed the steps before it, which may be nothing, when the stream has reached `nowMs`. */
  pass(state: State, events: readonly Passing[], nowMs: number): readonly Passing[];
}
