import { resample } from "@tickweave/engine";
import { type Market, OffGrid } from "@tickweave/sources";
import {
  type Candle,
  formatInterval,
  type Interval,
  isMadeOf,
  Problem,
  type Span,
  stepBy,
  stepOf,
  windowStart,
} from "@tickweave/spec";

const MAX_PAGES = 200;

async function pagesOf(market: Market, interval: string, [from, to]: Span): Promise<Candle[]> {
  const { exchange, symbol } = market;
  const candles: Candle[] = [];
  for (let [reached, pages] = [from, 0]; reached < to; pages++) {
    if (pages === MAX_PAGES)
      throw new Problem("too_large", `That takes over ${MAX_PAGES} calls to ${market.exchange}. Use shorter periods.`);
    const { rows, reachedTs } = await market.page({ kind: "candles", exchange, symbol, interval }, [reached, to]);
    candles.push(...rows.filter(({ ts }) => ts >= reached && ts < to));
    reached = reachedTs;
  }
  return candles;
}

/** A market's last closed candles straight from its venue, for a command that has no store. */
export async function closedCandlesAt(
  market: Market,
  interval: Interval,
  count: number,
  nowMs: number,
): Promise<Candle[]> {
  const to = windowStart(interval, nowMs);
  const range: Span = [Math.max(stepBy(interval, to, -count), 0), to];
  for (const step of market.intervals.filter((each) => isMadeOf(interval, stepOf({ interval: each })))) {
    try {
      return resample(await pagesOf(market, step, range), interval);
    } catch (error) {
      if (!(error instanceof OffGrid)) throw error;
    }
  }
  throw new Problem(
    "invalid_request",
    `${market.exchange} has no candles that make ${formatInterval(interval)}. Use another interval or exchange.`,
  );
}
