import { compareIds, type MarketFigures, type QuoteRecord, type SourceRecord, type TradeRecord } from "@tickweave/spec";
import { Activity } from "./activity.ts";
import { Sum, tidy } from "./sum.ts";

function order(a: TradeRecord, b: TradeRecord): number {
  return a.ts - b.ts || compareIds(a.id, b.id);
}

/** What a set of records adds up to. Panes merge, so a trade is folded once however many windows hold it. */
export class Pane {
  records = 0;
  trades = 0;
  readonly volume = new Sum();
  readonly notional = new Sum();
  activity: Activity | null = null;
  private first: TradeRecord | null = null;
  private last: TradeRecord | null = null;
  private high = Number.NEGATIVE_INFINITY;
  private low = Number.POSITIVE_INFINITY;
  private readonly prices = new Sum();
  private readonly bought = new Sum();
  private readonly sold = new Sum();
  private quotes = 0;
  private readonly bids = new Sum();
  private readonly asks = new Sum();
  private cached: { records: number; figures: MarketFigures } | null = null;

  add(record: SourceRecord): void {
    this.records += 1;
    if (record.kind === "trade") this.addTrade(record);
    else if (record.kind === "quote") this.addQuote(record);
    else {
      this.activity ??= new Activity();
      this.activity.add(record);
    }
  }

  private addTrade(trade: TradeRecord): void {
    const { price, amount } = trade;
    this.trades += 1;
    this.extend(trade, trade);
    if (price > this.high) this.high = price;
    if (price < this.low) this.low = price;
    this.prices.add(price);
    this.volume.add(amount);
    this.notional.add(price * amount);
    if (trade.side === "buy") this.bought.add(amount);
    else if (trade.side === "sell") this.sold.add(amount);
  }

  private addQuote({ bid, ask }: QuoteRecord): void {
    this.quotes += 1;
    this.bids.add(bid);
    this.asks.add(ask);
  }

  /** On a tie the trade that arrived first opens, and the one that arrived last closes. */
  private extend(first: TradeRecord, last: TradeRecord): void {
    if (this.first === null || order(first, this.first) < 0) this.first = first;
    if (this.last === null || order(last, this.last) >= 0) this.last = last;
  }

  /** Adds a pane whose records arrived after this one's. */
  merge(later: Pane): void {
    this.records += later.records;
    if (later.first && later.last) {
      this.trades += later.trades;
      this.extend(later.first, later.last);
      this.high = Math.max(this.high, later.high);
      this.low = Math.min(this.low, later.low);
      this.prices.merge(later.prices);
      this.volume.merge(later.volume);
      this.notional.merge(later.notional);
      this.bought.merge(later.bought);
      this.sold.merge(later.sold);
    }
    if (later.quotes > 0) {
      this.quotes += later.quotes;
      this.bids.merge(later.bids);
      this.asks.merge(later.asks);
    }
    if (later.activity) {
      this.activity ??= new Activity();
      this.activity.merge(later.activity);
    }
  }

  /** Worked out once for all the streams that read this pane. */
  figures(): MarketFigures {
    if (this.cached?.records === this.records) return this.cached.figures;
    const { first, last, quotes } = this;
    const within = (mean: number): number => Math.min(Math.max(tidy(mean), this.low), this.high);
    const figures: MarketFigures = {
      price_open: first ? first.price : null,
      price_high: first ? this.high : null,
      price_low: first ? this.low : null,
      price_close: last ? last.price : null,
      price_avg: first ? within(this.prices.total / this.trades) : null,
      price_vwap: first ? within(this.notional.total / this.volume.total) : null,
      bid_avg: quotes > 0 ? tidy(this.bids.total / quotes) : null,
      ask_avg: quotes > 0 ? tidy(this.asks.total / quotes) : null,
      volume_sum: tidy(this.volume.total),
      buy_volume: tidy(this.bought.total),
      sell_volume: tidy(this.sold.total),
      notional_sum: tidy(this.notional.total),
      trade_count: this.trades,
    };
    this.cached = { records: this.records, figures };
    return figures;
  }
}

/** Shared by every window without records. Nothing may add to it. */
export const EMPTY_PANE = new Pane();

/** The sum of several panes, which are left as they are. */
export function combine(panes: readonly Pane[]): Pane {
  const filled = panes.filter((pane) => pane.records > 0);
  if (filled.length <= 1) return filled[0] ?? EMPTY_PANE;
  const total = new Pane();
  for (const pane of filled) total.merge(pane);
  return total;
}
