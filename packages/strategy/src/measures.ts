import { YEAR_MS } from "./calendar.ts";
import type { Trade } from "./ledger.ts";

/** Rates are shares, so 0.1 is 10%. One that cannot be worked out is null. */
export interface Measures {
  readonly final_equity: number;
  readonly total_return: number;
  readonly cagr: number | null;
  readonly sharpe: number | null;
  readonly sortino: number | null;
  readonly max_drawdown: number;
}

function finite(value: number): number | null {
  return Number.isFinite(value) ? value : null;
}

/** A value's change from the one before. Once all is lost, nothing changes. */
function returnAt(values: readonly number[], at: number): number {
  const before = values[at - 1] ?? 0;
  return before > 0 ? (values[at] ?? 0) / before - 1 : 0;
}

export function returnsOf(values: readonly number[]): number[] {
  return values.slice(1).map((_, at) => returnAt(values, at + 1));
}

/** A curve may have millions of points, so this makes no array of their returns. */
function sumOverReturns(values: readonly number[], term: (change: number) => number): number {
  let sum = 0;
  for (let at = 1; at < values.length; at++) sum += term(returnAt(values, at));
  return sum;
}

/** How far below its peak each value is. */
export function drawdownsOf(values: readonly number[]): number[] {
  let peak = 0;
  return values.map((value) => {
    peak = Math.max(peak, value);
    return peak > 0 ? 1 - value / peak : 0;
  });
}

/** Of an equity curve. Sharpe and Sortino come from each step's return, scaled to a year, with no risk-free rate. */
export function measuresOf(times: readonly number[], values: readonly number[]): Measures {
  const [first = 0, last = 0] = [values[0], values.at(-1)];
  const years = ((times.at(-1) ?? 0) - (times[0] ?? 0)) / YEAR_MS;
  const count = Math.max(values.length - 1, 0);
  const mean = sumOverReturns(values, (each) => each) / count;
  const deviation = Math.sqrt(sumOverReturns(values, (each) => (each - mean) ** 2) / (count - 1));
  const downside = Math.sqrt(sumOverReturns(values, (each) => Math.min(each, 0) ** 2) / count);
  const yearly = mean * Math.sqrt(count / years);
  return {
    final_equity: last,
    total_return: last / first - 1,
    cagr: finite(Math.max(last / first, 0) ** (1 / years) - 1),
    sharpe: finite(yearly / deviation),
    sortino: finite(yearly / downside),
    max_drawdown: drawdownsOf(values).reduce((most, each) => Math.max(most, each), 0),
  };
}

export function winRateOf(trades: readonly Trade[]): number | null {
  return trades.length > 0 ? trades.filter(({ pnl }) => pnl > 0).length / trades.length : null;
}
