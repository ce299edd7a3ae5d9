import { type Candle, isoTime, Problem, windowEnd, windowStart } from "@tickweave/spec";
import type { Payer } from "./budget.ts";
import type { Parts } from "./candle-search.ts";
import { type CandleQuery, readCandles } from "./candles.ts";

/** The closed candles of a query, for a calculation that a hole would falsify. It refuses what cannot be had whole. */
export async function readClosed(parts: Parts, payer: Payer, query: CandleQuery): Promise<Candle[]> {
  const { interval, from, limit } = query;
  const to = windowStart(interval, Math.min(query.to ?? Number.POSITIVE_INFINITY, parts.clock.now()));
  const { rows, gaps, next, closedUntil } = await readCandles(parts, payer, { ...query, to });
  const unknown = gaps.find(({ cause }) => cause);
  if (unknown)
    throw new Problem("unavailable", `The candles from ${isoTime(unknown.span[0])} cannot be had. ${unknown.cause}`);
  if (next !== null && (from === undefined || rows.length < limit))
    throw new Problem("unavailable", "The candles are still being fetched. Ask again.", { retryAfterSec: 1 });
  return rows.filter(({ ts }) => windowEnd(interval, ts) <= closedUntil);
}
