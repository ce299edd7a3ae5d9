/** One closed window that has prices. */
export interface Bar {
  /** When it starts. */
  readonly ts: number;
  readonly open: number;
  readonly high: number;
  readonly low: number;
  readonly close: number;
  readonly vwap: number;
  readonly volume: number;
  readonly buyVolume: number;
  readonly sellVolume: number;
  readonly notional: number;
  /** It was not made of trades, so it has no sides and no true VWAP. */
  readonly isCandle?: true;
}

/**
 * An incremental calculation over bars. All that it remembers is in `State`, which is plain JSON, so a copy of the
 * state goes on exactly as the original would. `step` changes the state, and gives null until it is warm. A value
 * that it has given is never changed.
 */
export interface Indicator<Options, State, Value = number> {
  start(options: Options): State;
  step(state: State, bar: Bar): Value | null;
  /** The past bars to warm it up with, where that is not a few times its length. */
  memory?(options: Options): number;
  /** What stands of a value in a window that brings no bar. By default, all of it. */
  idle?(value: Value): Value;
}

export interface Period {
  readonly period: number;
}

/** After five lengths an exponential average has all but forgotten where it began. */
export function barsToSettle(length: number): number {
  return Math.min(Math.max(5 * Math.ceil(length), 200), 5000);
}
