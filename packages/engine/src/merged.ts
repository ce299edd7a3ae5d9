import type { Candle, CandleEvent, MarketFigures } from "@tickweave/spec";
import { tidy } from "./sum.ts";

type Others = "tweets" | "sentiment_avg" | "onchain_count" | "onchain_value_sum" | "custom_count" | "liquidations";

/** The fields of an event that add up over windows. */
export type Figures = Pick<CandleEvent, keyof MarketFigures | Others>;

/** Windows taken together. Plain JSON. */
export interface Merged {
  readonly figures: Figures;
  /** Its prices are a repeated close, which any real price replaces. */
  readonly isFilled: boolean;
  /** How many of its windows had quotes. */
  readonly quoted: number;
}

export function mergedOf(event: CandleEvent): Merged {
  const { price_open, price_high, price_low, price_close, price_avg, price_vwap, bid_avg, ask_avg } = event;
  const { volume_sum, buy_volume, sell_volume, notional_sum, trade_count, liquidations } = event;
  const { tweets, sentiment_avg, onchain_count, onchain_value_sum, custom_count } = event;
  return {
    figures: {
      price_open,
      price_high,
      price_low,
      price_close,
      price_avg,
      price_vwap,
      bid_avg,
      ask_avg,
      volume_sum,
      buy_volume,
      sell_volume,
      notional_sum,
      trade_count,
      tweets,
      sentiment_avg,
      onchain_count,
      onchain_value_sum,
      custom_count,
      ...(liquidations && { liquidations }),
    },
    isFilled: event.quality.filled,
    quoted: Number(bid_avg !== null),
  };
}

/** A candle does not give the figures that need trades. */
export function figuresOfCandle(
  candle: Candle | null,
): Pick<Figures, Exclude<keyof MarketFigures, "bid_avg" | "ask_avg">> {
  return {
    price_open: candle?.open ?? null,
    price_high: candle?.high ?? null,
    price_low: candle?.low ?? null,
    price_close: candle?.close ?? null,
    price_avg: null,
    price_vwap: null,
    volume_sum: candle ? candle.volume : 0,
    buy_volume: null,
    sell_volume: null,
    notional_sum: null,
    trade_count: null,
  };
}

export const NO_FIGURES: Figures = {
  ...figuresOfCandle(null),
  bid_avg: null,
  ask_avg: null,
  tweets: 0,
  sentiment_avg: null,
  onchain_count: 0,
  onchain_value_sum: 0,
  custom_count: 0,
};

export function hasRecords({ figures, isFilled }: Pick<Merged, "figures" | "isFilled">): boolean {
  const { price_close, bid_avg, tweets, onchain_count, custom_count } = figures;
  return (price_close !== null && !isFilled) || bid_avg !== null || tweets + onchain_count + custom_count > 0;
}

function both(a: number | null, b: number | null, join: (a: number, b: number) => number): number | null {
  return a === null || b === null ? null : join(a, b);
}

function add(a: number, b: number): number {
  return tidy(a + b);
}

function mean(a: number | null, aWeight: number, b: number | null, bWeight: number): number | null {
  return a === null || b === null ? (a ?? b) : tidy((a * aWeight + b * bWeight) / (aWeight + bWeight));
}

/** 2 for traded prices, 1 for filled ones, 0 for none. */
function rankOf({ figures, isFilled }: Merged): number {
  return figures.price_close === null ? 0 : isFilled ? 1 : 2;
}

function mergeLiquidations(a: Figures["liquidations"], b: Figures["liquidations"]): Pick<Figures, "liquidations"> {
  if (!a || !b) return b ? { liquidations: b } : {};
  return {
    liquidations: {
      count: a.count + b.count,
      long_volume: add(a.long_volume, b.long_volume),
      short_volume: add(a.short_volume, b.short_volume),
      long_notional: add(a.long_notional, b.long_notional),
      short_notional: add(a.short_notional, b.short_notional),
    },
  };
}

/** Quotes are averaged by window and sentiment by the count of posts. The rest is what one long window would give. */
export function merge(earlier: Merged, later: Merged): Merged {
  const [a, b] = [earlier.figures, later.figures];
  const [volume, notional] = [both(a.volume_sum, b.volume_sum, add), both(a.notional_sum, b.notional_sum, add)];
  const priced = rankOf(earlier) > rankOf(later) ? earlier : later;
  const figures: Figures = {
    ...priced.figures,
    bid_avg: mean(a.bid_avg, earlier.quoted, b.bid_avg, later.quoted),
    ask_avg: mean(a.ask_avg, earlier.quoted, b.ask_avg, later.quoted),
    volume_sum: volume,
    buy_volume: both(a.buy_volume, b.buy_volume, add),
    sell_volume: both(a.sell_volume, b.sell_volume, add),
    notional_sum: notional,
    trade_count: both(a.trade_count, b.trade_count, add),
    tweets: a.tweets + b.tweets,
    sentiment_avg: mean(a.sentiment_avg, a.tweets, b.sentiment_avg, b.tweets),
    onchain_count: a.onchain_count + b.onchain_count,
    onchain_value_sum: add(a.onchain_value_sum, b.onchain_value_sum),
    custom_count: a.custom_count + b.custom_count,
    ...mergeLiquidations(a.liquidations, b.liquidations),
  };
  if (rankOf(earlier) === 2 && rankOf(later) === 2) {
    const [high, low] = [both(a.price_high, b.price_high, Math.max), both(a.price_low, b.price_low, Math.min)];
    const within = (price: number | null): number | null => both(both(price, low, Math.max), high, Math.min);
    figures.price_open = a.price_open;
    figures.price_high = high;
    figures.price_low = low;
    figures.price_avg =
      a.trade_count && b.trade_count ? within(mean(a.price_avg, a.trade_count, b.price_avg, b.trade_count)) : null;
    figures.price_vwap = volume && notional ? within(tidy(notional / volume)) : null;
  }
  return { figures, isFilled: priced.isFilled, quoted: earlier.quoted + later.quoted };
}
