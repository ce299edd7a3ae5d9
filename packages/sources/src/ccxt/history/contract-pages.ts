import { type FundingRate, type Liquidated, Problem, type Span, sumLiquidations } from "@tickweave/spec";
import type { Exchange, MarketInterface } from "ccxt";
import type { HistoryPage } from "../../market.ts";
import { baseAmount } from "../mapper.ts";

const HOUR_MS = 3_600_000;
/** Every venue gives this many at once. */
const FUNDING_PAGE = 100;
const LIQUIDATION_PAGE = 1000;
const MAX_NARROWINGS = 6;

/**
 * A full page may be the oldest rows of its range or the newest, so it is never trusted: the range is narrowed until a
 * page has room to spare. `ask` includes both ends.
 */
async function wholePage<Row extends { readonly ts: number }>(
  [from, to]: Span,
  widthMs: number,
  limit: number,
  ask: (firstTs: number, lastTs: number) => Promise<Row[]>,
): Promise<HistoryPage<Row>> {
  let reachedTs = Math.min(to, from + widthMs);
  for (let attempt = 0; attempt <= MAX_NARROWINGS; attempt++) {
    const rows = await ask(from, reachedTs - 1);
    if (rows.length < limit) return { rows: rows.filter(({ ts }) => ts >= from && ts < reachedTs), reachedTs };
    if (rows.some(({ ts }) => ts > reachedTs + 1000)) break;
    reachedTs = from + Math.ceil((reachedTs - from) / 4);
  }
  throw new Error("its pages cannot be narrowed to a range of time");
}

export async function fundingPage(
  rest: Exchange,
  market: MarketInterface,
  range: Span,
): Promise<HistoryPage<FundingRate>> {
  if (!market.swap) throw new Problem("invalid_request", `${market.symbol} has no funding. Name a perpetual.`);
  if (!rest.has.fetchFundingRateHistory)
    throw new Problem("invalid_request", `ccxt has no funding history for ${rest.id}. Use another exchange.`);
  // ccxt has no `until` for OKX, whose own name for the end is `after`.
  const endAt = (lastTs: number): object => (rest.id.includes("okx") ? { after: lastTs + 1 } : { until: lastTs });
  return wholePage(range, 720 * HOUR_MS, FUNDING_PAGE, async (firstTs, lastTs) => {
    const rates = await rest.fetchFundingRateHistory(market.symbol, firstTs, FUNDING_PAGE, endAt(lastTs));
    const byTime = new Map(rates.map(({ timestamp = 0, fundingRate }) => [timestamp, fundingRate]));
    return [...byTime].flatMap(([ts, rate]) => (rate === undefined ? [] : { ts, rate }));
  });
}

/** Of the venues for which ccxt fetches liquidations, Gate alone gives one market's by time, with a price and a side. */
export async function liquidationPage(
  rest: Exchange,
  market: MarketInterface,
  range: Span,
): Promise<HistoryPage<Liquidated>> {
  if (rest.id !== "gate" || !market.swap) {
    const remedy = "Use a perpetual on gate, or have the operator add this market's `liquidations` to `collect`.";
    throw new Problem("invalid_request", `${rest.id} gives no past liquidations of ${market.symbol}. ${remedy}`);
  }
  const { rows, reachedTs } = await wholePage(range, HOUR_MS, LIQUIDATION_PAGE, async (firstTs, lastTs) => {
    // Gate counts in seconds, which ccxt does not convert here. Its side is the position's, not the order's.
    const seconds = { from: Math.floor(firstTs / 1000), to: Math.floor(lastTs / 1000) };
    const all = await rest.fetchLiquidations(market.symbol, undefined, LIQUIDATION_PAGE, seconds);
    return all.map(({ timestamp: ts = 0, price = 0, contracts = 0, side }) => ({
      ts,
      side: side === "buy" ? ("long" as const) : ("short" as const),
      price,
      amount: baseAmount(market, contracts, price),
    }));
  });
  return { rows: sumLiquidations(rows), reachedTs };
}
