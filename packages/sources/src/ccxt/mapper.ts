import { type BookRecord, type LiquidationRecord, type QuoteRecord, type TradeRecord, tradeId } from "@tickweave/spec";
import type { Liquidation, MarketInterface, OpenInterest, OrderBook, Ticker, Trade } from "ccxt";

const MAX_LEVELS = 5000;

type Units = Pick<MarketInterface, "contract" | "contractSize" | "inverse">;

/** ccxt gives a derivative's amount in contracts. An inverse contract's size is in the quote currency. */
export function baseAmount({ contract, contractSize, inverse }: Units, amount: number, price: number): number {
  if (!contract) return amount;
  const size = amount * (contractSize ?? 1);
  return inverse ? size / price : size;
}

/** A missing figure becomes NaN, which the engine counts as a rejected record. */
export function mapTrade(trade: Trade, units: Units, nowMs: number): TradeRecord {
  const price = trade.price ?? Number.NaN;
  return {
    kind: "trade",
    ts: trade.timestamp ?? nowMs,
    price,
    amount: baseAmount(units, trade.amount ?? Number.NaN, price),
    side: trade.side === "buy" || trade.side === "sell" ? trade.side : null,
    id: tradeId(trade.id),
  };
}

/** Null for a ticker without both sides of the book, which some venues send. */
export function mapQuote({ timestamp, bid, ask }: Ticker, nowMs: number): QuoteRecord | null {
  return bid && ask ? { kind: "quote", ts: timestamp ?? nowMs, bid, ask } : null;
}

/** A page of fetched trades, oldest first. One without an id gets one from its contents, to be known on the next page. */
export function mapTradePage(trades: readonly Trade[], units: Units): TradeRecord[] {
  const repeats = new Map<string, number>();
  return trades
    .filter(({ timestamp }) => timestamp !== undefined)
    .map((trade) => {
      const record = mapTrade(trade, units, 0);
      if (record.id !== null) return record;
      const contents = `${record.ts} ${record.price} ${record.amount} ${record.side}`;
      repeats.set(contents, (repeats.get(contents) ?? 0) + 1);
      return { ...record, id: `${contents} ${repeats.get(contents)}` };
    })
    .sort((a, b) => a.ts - b.ts);
}

/** ccxt gives the side of the order that closed the position, on every venue, so a sell is a long's end. */
export function mapLiquidations(
  { timestamp, price, contracts, side, info }: Liquidation,
  units: Units,
  nowMs: number,
): LiquidationRecord[] {
  // OKX packs several into one, of which ccxt reads the first. Binance's `z` is all that was filled, where ccxt takes the last fill.
  const details: { ts: string; bkPx: string; sz: string; side: string }[] | undefined = info?.details;
  const all = details?.map(({ ts, bkPx, sz, side }) => ({
    ts: Number(ts),
    price: Number(bkPx),
    size: Number(sz),
    side,
  })) ?? [{ ts: timestamp ?? nowMs, price: Number(price), size: Number(info?.z ?? contracts), side }];
  return all.map(({ ts, price, size, side }) => ({
    kind: "liquidation",
    ts,
    side: side === "sell" ? "long" : "short",
    price,
    amount: side === "sell" || side === "buy" ? baseAmount(units, size, price) : Number.NaN,
  }));
}

/** In the base currency. A venue gives it in contracts or else in the quote currency. */
export function mapOpenInterest(
  { openInterestAmount: contracts, openInterestValue: value }: OpenInterest,
  units: Units,
  price = Number.NaN,
): number | undefined {
  if (contracts !== undefined) return baseAmount(units, contracts, price);
  return value === undefined ? undefined : value / price;
}

/** Null for a book that lacks a side or is crossed, which no venue's own is. */
export function mapBook(book: Pick<OrderBook, "bids" | "asks">, units: Units, ts: number): BookRecord | null {
  const sideOf = (levels: OrderBook["bids"]): Float64Array => {
    const side = new Float64Array(2 * Math.min(levels.length, MAX_LEVELS));
    for (let at = 0; at < side.length; at += 2) {
      const level = levels[at / 2];
      const price = level?.[0] ?? Number.NaN;
      side[at] = price;
      side[at + 1] = baseAmount(units, level?.[1] ?? 0, price);
    }
    return side;
  };
  const [bids, asks] = [sideOf(book.bids), sideOf(book.asks)];
  const [[bid = 0, bidSize = 0], [ask = 0, askSize = 0]] = [bids, asks];
  return bid > 0 && ask >= bid && bidSize > 0 && askSize > 0 ? { ts, bids, asks } : null;
}
