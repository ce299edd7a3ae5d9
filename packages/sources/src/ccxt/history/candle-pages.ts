import { type Candle, faultOfCandle, type Span, shortestMs, stepOf } from "@tickweave/spec";
import type { Exchange, MarketInterface, OHLCV } from "ccxt";
import { type HistoryPage, OffGrid } from "../../market.ts";
import { baseAmount } from "../mapper.ts";

const PAGE_WITHOUT_WORD = 100;
/** Some venues search a shorter range than the page size that ccxt lists, so an empty page proves no more than this. */
const MOST_SKIPPED = 500;
/** ccxt passes on these venues' volumes in contracts. For the others it picks the column in the base currency. */
const IN_CONTRACTS = /^(kucoin|mexc|gate)/;

export function mapCandle(
  [ts = 0, open, high, low, close = Number.NaN, volume]: OHLCV,
  exchangeId: string,
  market: MarketInterface,
): Candle | null {
  const inBase = volume !== undefined && IN_CONTRACTS.test(exchangeId) ? baseAmount(market, volume, close) : volume;
  const candle = { ts, open: open ?? null, high: high ?? null, low: low ?? null, close, volume: inBase ?? null };
  return faultOfCandle(candle) === null ? candle : null;
}

function pageSizeOf({ features }: Exchange, { spot, type, subType }: MarketInterface): number {
  const ofMarket = spot ? features?.spot : features?.[type]?.[subType ?? "linear"];
  return Math.min(ofMarket?.fetchOHLCV?.limit ?? PAGE_WITHOUT_WORD, 1000);
}

/**
 * Venues page in different ways: by count or by a window of time, with a start that is included or not. Asking from
 * one millisecond early, and believing only what lies before the last candle of a reply, is right for all of them.
 */
export async function candlePage(
  rest: Exchange,
  market: MarketInterface,
  timeframe: string,
  [from, to]: Span,
): Promise<HistoryPage<Candle>> {
  const stepMs = shortestMs(stepOf({ interval: timeframe }));
  const wanted = Math.ceil((to - from) / stepMs);
  const limit = Math.min(pageSizeOf(rest, market), wanted + 1);
  const reply = await rest.fetchOHLCV(market.symbol, timeframe, Math.max(from - 1, 0), limit);
  const byTime = new Map<number, Candle>();
  for (const each of reply) {
    const candle = mapCandle(each, rest.id, market);
    if (candle && candle.ts % stepMs !== 0) throw new OffGrid();
    if (candle && candle.ts >= from) byTime.set(candle.ts, candle);
  }
  const rows = [...byTime.values()];
  const last = rows.at(-1);
  return { rows, reachedTs: last ? last.ts + stepMs : from + (Math.min(limit, MOST_SKIPPED) - 1) * stepMs };
}
