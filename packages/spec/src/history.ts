import { z } from "zod";
import { type Interval, parseInterval, windowEnd, windowStart } from "./interval.ts";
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

/** The first start of a window at or after `ts`. */
export function ceilTo(interval: Interval, ts: number): number {
  const start = windowStart(interval, ts);
  return start === ts ? ts : windowEnd(interval, start);
}

/** The start of the window that is `count` after the one at `start`. */
export function stepBy(interval: Interval, start: number, count: number): number {
  return windowEnd("ms" in interval ? { ms: interval.ms * count } : { months: interval.months * count }, start);
}

/** Whether every window of `long` is made of whole windows of `short`. */
export function isMadeOf(long: Interval, short: Interval): boolean {
  if ("months" in short) return "months" in long && long.months % short.months === 0;
  if ("months" in long) return 86_400_000 % short.ms === 0;
  const origin = windowStart(long, 0);
  return long.ms % short.ms === 0 && windowStart(short, origin) === origin;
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

const figure = z.number().nullable();

export const historyGapSchema = z.object({
  from: z.string(),
  to: z.string(),
  reason: z
    .enum(["no_data", "unavailable"])
    .describe("`no_data`: the source has none. `unavailable`: it could not be asked, and may have some."),
  detail: z.string().optional(),
});
export type HistoryGap = z.infer<typeof historyGapSchema>;

const page = {
  gaps: z.array(historyGapSchema),
  next: z.string().nullable().describe("Pass it as `from` for the next page. Null on the last."),
  simulated: z.literal(true).optional(),
};

export const candlePageSchema = z.object({
  candles: z.array(
    z.object({
      ts: z.string().describe("The open time."),
      open: figure,
      high: figure,
      low: figure,
      close: z.number(),
      volume: figure.describe("In the base currency. All but `close` may be null in an imported candle."),
      closed: z.boolean().describe("False while the candle can still change."),
      filled: z.literal(true).optional().describe("Set on a candle that repeats the last close across a gap."),
    }),
  ),
  ...page,
});
export type CandlePage = z.infer<typeof candlePageSchema>;

export const fundingPageSchema = z.object({
  funding: z.array(z.object({ ts: z.string(), rate: z.number() })),
  ...page,
});
export type FundingPage = z.infer<typeof fundingPageSchema>;

export const liquidationPageSchema = z.object({
  liquidations: z.array(
    z.object({
      ts: z.string(),
      count: z.int(),
      long_volume: z.number(),
      short_volume: z.number(),
      long_notional: z.number(),
      short_notional: z.number(),
    }),
  ),
  ...page,
});
export type LiquidationPage = z.infer<typeof liquidationPageSchema>;

export const importResultSchema = z.object({
  added: z.int(),
  revised: z.int().describe("Candles that were there with other figures. The earlier ones are kept for `as_of`."),
  unchanged: z.int(),
  open: z.int().describe("Candles left out because they have not ended."),
});
export type ImportResult = z.infer<typeof importResultSchema>;

export const importInfoSchema = z.object({
  exchange: z.string(),
  symbol: z.string(),
  interval: z.string(),
  from: z.string(),
  to: z.string(),
  rows: z.int().describe("Candles and their earlier values."),
});
export type ImportInfo = z.infer<typeof importInfoSchema>;

export const backfillStepSchema = z.object({
  symbol: z.string(),
  interval: z.string().describe("The exchange's interval that was stored. The one asked for is built from it."),
  from: z.string(),
  to: z.string().describe("Where the whole backfill ends."),
  added: z.int(),
  revised: z.int(),
  next: page.next,
});
export type BackfillStep = z.infer<typeof backfillStepSchema>;
