import { type QuoteRecord, type TradeRecord, tradeId } from "@tickweave/spec";
import type { MarketInterface, Ticker, Trade } from "ccxt";

type Units = Pick<MarketInterface, "contract" | "contractSize" | "inverse">;

/** ccxt gives a derivative's amount in contracts. An inverse contract's size is in the quote currency. */
function baseAmount({ contract, contractSize, inverse }: Units, amount: number, price: number): number {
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
