import { type Interval, parseInterval } from "./interval.ts";
import { type LiquidationRecord, MAX_QUANTITY } from "./records.ts";
import type { Span } from "./span.ts";

/** `ts` is the open time, and `volume` is in the base currency. A file may give nothing but the close. */
export interface Candle {
  readonly ts: number;
  readonly open: number | null;
  readonly high: number | null;
  readonly low: number | null;
  readonly close: number;
  readonly volume: number | null;
}

export interface FundingRate {
  readonly ts: number;
  readonly rate: number;
}

/** The positions that were closed by force in one millisecond. */
export interface Liquidated {
  readonly ts: number;
  readonly count: number;
  readonly long_volume: number;
  readonly short_volume: number;
  readonly long_notional: number;
  readonly short_notional: number;
}

export interface HistoryRows {
  readonly candles: Candle;
  readonly funding: FundingRate;
  readonly liquidations: Liquidated;
}
export type HistoryKind = keyof HistoryRows;

/** One run of rows by time. Only candles have an interval, and for the others it is "". */
export interface SeriesName<Kind extends HistoryKind = HistoryKind> {
  readonly kind: Kind;
  readonly exchange: string;
  readonly symbol: string;
  readonly interval: string;
}

/** Rows in time order. Within `covered`, a time without a row is known to have none. */
export interface Stretch<Row> {
  readonly rows: readonly Row[];
  readonly covered: readonly Span[];
}

/** What each row of a series spans. */
export function stepOf({ interval }: Pick<SeriesName, "interval">): Interval {
  return parseInterval(interval) ?? { ms: 1 };
}

/** Why a candle cannot be true, or null. */
export function faultOfCandle({ open, high, low, close, volume }: Candle): string | null {
  if (!(Math.min(close, open ?? close, high ?? close, low ?? close) > 0)) return "a price is not a number above zero";
  if (!((volume ?? 0) >= 0)) return "the volume is not a number from zero up";
  if (Math.max(close, open ?? 0, high ?? 0, low ?? 0, volume ?? 0) > MAX_QUANTITY) return "a figure is too large";
  return high !== null && low !== null && high < low ? "its high is below its low" : null;
}

/** In time order. */
export function sumLiquidations(records: readonly Omit<LiquidationRecord, "kind">[]): Liquidated[] {
  const byTime = new Map<number, { -readonly [Name in keyof Liquidated]: number }>();
  for (const { ts, side, price, amount } of records) {
    if (!(price > 0 && amount > 0)) continue;
    const sum = byTime.get(ts) ?? {
      ts,
      count: 0,
      long_volume: 0,
      short_volume: 0,
      long_notional: 0,
      short_notional: 0,
    };
    sum.count += 1;
    sum[`${side}_volume`] = Number((sum[`${side}_volume`] + amount).toPrecision(15));
    sum[`${side}_notional`] = Number((sum[`${side}_notional`] + amount * price).toPrecision(15));
    byTime.set(ts, sum);
  }
  return [...byTime.values()].sort((a, b) => a.ts - b.ts);
}
