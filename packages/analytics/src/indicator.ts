import type { IndicatorValue } from "@tickweave/spec";

/** One closed window that has prices. */
export interface Bar {
  readonly open: number;
  readonly high: number;
  readonly low: number;
  readonly close: number;
  readonly vwap: number;
  readonly volume: number;
  readonly buyVolume: number;
  readonly sellVolume: number;
  readonly notional: number;
}

/**
 * An incremental calculation over bars. All that it remembers is in `State`, which is plain JSON, so a copy of the
 * state goes on exactly as the original would. `step` changes the state, and gives null until it is warm.
 */
export interface Indicator<Options, State, Value extends IndicatorValue = number | null> {
  start(options: Options): State;
  step(state: State, bar: Bar): Value;
}

export interface Period {
  readonly period: number;
}
