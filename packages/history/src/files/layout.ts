import { type Columns, columnsOf } from "./columns.ts";
import { type DecimalMark, readNumber } from "./numbers.ts";
import type { Cells } from "./table.ts";

/** The share of a sample's rows that must agree. */
const MOST = 0.9;

type Test = (at: (index: number) => number) => boolean;

function shareOf(sample: readonly Cells[], decimal: DecimalMark, test: Test, among: Test): number {
  const rows = sample
    .map(
      ({ cells }) =>
        (index: number): number =>
          readNumber(cells[index] ?? "", decimal),
    )
    .filter(among);
  return rows.filter(test).length / rows.length;
}

/** The first of several possible headers under which the prices are those of candles. */
export function fittingHeader(
  headers: readonly string[][],
  sample: readonly Cells[],
  decimal: DecimalMark,
): string[] | undefined {
  const shares = headers.map((header) => {
    const { open, high, low, close, vwap } = columnsOf(header);
    const inner = [open, close, vwap].filter((index) => index >= 0);
    const isCandle: Test = (at) => inner.every((index) => at(index) >= at(low) && at(index) <= at(high));
    return high < 0 ? 1 : shareOf(sample, decimal, isCandle, (at) => inner.every((index) => at(index) > 0));
  });
  const best = Math.max(0, ...shares.filter(Number.isFinite));
  return best >= MOST ? headers[shares.indexOf(best)] : undefined;
}

/**
 * The column of the volume in the base currency, or -1. Headers lie about this, so it is the one that gives another
 * when it is multiplied by the price. Where none does, the names decide.
 */
export function baseVolumeOf({ volumes, close }: Columns, sample: readonly Cells[], decimal: DecimalMark): number {
  const used = volumes.filter((index) => sample.some(({ cells }) => readNumber(cells[index] ?? "", decimal) > 0));
  // The other may count contracts of 10 or 100 dollars.
  for (const dollars of [1, 10, 100]) {
    const gives = (base: number, other: number): boolean => {
      const isNear: Test = (at) => Math.abs(Math.log((at(base) * at(close)) / (at(other) * dollars))) < 0.2;
      return other !== base && shareOf(sample, decimal, isNear, (at) => at(base) > 0) >= MOST;
    };
    const base = used.find((index) => used.some((other) => gives(index, other)));
    if (base !== undefined) return base;
  }
  return used[0] ?? volumes[0] ?? -1;
}

/**
 * A lone price may be a trade's or a close. It is a close where nothing else speaks of trades, and the rows come one to
 * a minute or slower, by the clock.
 */
export function holdsCandles(
  columns: Columns,
  sample: readonly Cells[],
  times: readonly number[],
  gaps: readonly number[],
): boolean {
  const { close, high, low, amount, isAmountAVolume, side, buyerIsMaker, id } = columns;
  if (high >= 0 && low >= 0) return true;
  if (close >= 0) return columns.price < 0 || amount < 0 || isAmountAVolume;
  const isUsed = (index: number): boolean => sample.some(({ cells }) => cells[index]);
  if ([side, buyerIsMaker, id].some(isUsed) || (amount >= 0 && !isAmountAVolume)) return false;
  const isRegular =
    gaps.filter((gap) => gap % 60_000 === 0).length >= Math.max(gaps.length * MOST - 1, amount < 0 ? 1 : 2);
  return isRegular && gaps.length >= times.length * MOST - 1;
}
