import type { WebSocket } from "ws";
import type { TapeTrade } from "../data.ts";
import { ExchangeDouble } from "./double.ts";

function spotMarket(pair: string): object {
  const [baseAsset, quoteAsset] = pair.split("/");
  const flags = { isSpotTradingAllowed: true, isMarginTradingAllowed: false, permissions: ["SPOT"], filters: [] };
  return {
    symbol: `${baseAsset}${quoteAsset}`,
    status: "TRADING",
    baseAsset,
    quoteAsset,
    baseAssetPrecision: 8,
    quotePrecision: 8,
    ...flags,
  };
}

/** Binance's public REST and socket protocol. */
export class BinanceDouble extends ExchangeDouble {
  /** Bodies by path, such as a recorded `/fapi/v1/exchangeInfo`. */
  readonly replies = new Map<string, unknown>();
  /** The SUBSCRIBE and UNSUBSCRIBE messages received. */
  changes = 0;

  constructor(pairs: readonly string[] = ["BTC/USDT", "ETH/USDT", "XRP/ETH"]) {
    super();
    for (const api of ["/api/v3", "/fapi/v1", "/dapi/v1"]) {
      this.replies.set(`${api}/exchangeInfo`, {
        timezone: "UTC",
        rateLimits: [],
        symbols: api === "/api/v3" ? pairs.map(spotMarket) : [],
      });
    }
  }

  protected answer({ pathname, searchParams }: URL): unknown {
    if (pathname !== "/api/v3/trades") return this.replies.get(pathname);
    return this.tape(searchParams.get("symbol") ?? "")
      .slice(-Number(searchParams.get("limit") ?? 500))
      .map(({ id, price, amount, ts, side }) => ({
        id,
        price: price.toFixed(8),
        qty: amount.toFixed(8),
        quoteQty: (price * amount).toFixed(8),
        time: ts,
        isBuyerMaker: side === "sell",
        isBestMatch: true,
      }));
  }

  protected override hear(socket: WebSocket, subscriptions: Set<string>, text: string): void {
    const { method, params, id }: { method: string; params: string[]; id: unknown } = JSON.parse(text);
    this.changes += 1;
    for (const name of params) subscriptions[method === "SUBSCRIBE" ? "add" : "delete"](name);
    socket.send(JSON.stringify({ result: null, id }));
  }

  trade(marketId: string, trade: TapeTrade): void {
    this.tape(marketId).push(trade);
    this.resend(marketId, trade);
  }

  resend(marketId: string, { id, price, amount, ts, side }: TapeTrade): void {
    const frame = {
      e: "trade",
      E: ts,
      s: marketId,
      t: id,
      p: price.toFixed(8),
      q: amount.toFixed(8),
      T: ts,
      m: side === "sell",
      M: true,
    };
    this.send(`${marketId.toLowerCase()}@trade`, JSON.stringify(frame));
  }

  quote(marketId: string, bid: number, ask: number): void {
    this.send(
      `${marketId.toLowerCase()}@bookTicker`,
      JSON.stringify({ u: 1, s: marketId, b: String(bid), B: "1", a: String(ask), A: "1" }),
    );
  }
}
