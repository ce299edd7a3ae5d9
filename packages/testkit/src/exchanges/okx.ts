import type { WebSocket } from "ws";
import type { TapeTrade } from "../data.ts";
import { ExchangeDouble } from "./double.ts";

const BTC_USDT = {
  instType: "SPOT",
  instId: "BTC-USDT",
  baseCcy: "BTC",
  quoteCcy: "USDT",
  state: "live",
  lotSz: "0.00000001",
  minSz: "0.00001",
  tickSz: "0.1",
};

/** OKX's public REST and socket protocol, version 5. */
export class OkxDouble extends ExchangeDouble {
  constructor(private readonly instruments: readonly { instType: string }[] = [BTC_USDT]) {
    super();
  }

  private rowOf(instId: string, { id, price, amount, side, ts }: TapeTrade): object {
    return { instId, tradeId: String(id), px: String(price), sz: String(amount), side, ts: String(ts) };
  }

  protected answer({ pathname, searchParams }: URL): unknown {
    const instId = searchParams.get("instId") ?? "";
    if (/candles$|funding-rate-history$/.test(pathname)) return this.past(pathname, Object.fromEntries(searchParams));
    if (pathname === "/api/v5/market/trades")
      return {
        code: "0",
        msg: "",
        data: this.tape(instId)
          .slice(-100)
          .reverse()
          .map((trade) => this.rowOf(instId, trade)),
      };
    if (pathname !== "/api/v5/public/instruments") return undefined;
    return {
      code: "0",
      msg: "",
      data: this.instruments.filter(({ instType }) => instType === searchParams.get("instType")),
    };
  }

  /** The newest rows between `before` and `after`, newest first. Neither end is included. */
  private past(path: string, query: Record<string, string>): unknown {
    const { instId = "", bar = "", before = "0", after = "Infinity", limit = "100" } = query;
    const pageOf = <Row extends readonly number[]>(rows: readonly Row[] = []): Row[] =>
      rows
        .filter(([ts = 0]) => ts > Number(before) && ts < Number(after))
        .slice(-Math.min(Number(limit), 300))
        .reverse();
    if (!path.endsWith("candles")) {
      const rates = pageOf(this.funding.get(instId));
      return {
        code: "0",
        data: rates.map(([ts, rate]) => ({
          instId,
          fundingTime: String(ts),
          fundingRate: String(rate),
          realizedRate: String(rate),
        })),
      };
    }
    this.candleQueries.push(query);
    const rows = pageOf(this.candles.get(`${instId} ${bar.replace("utc", "").toLowerCase()}`));
    return { code: "0", msg: "", data: rows.map((row) => [...row.map(String), "0", "0", "1"]) };
  }

  protected override hear(socket: WebSocket, subscriptions: Set<string>, text: string): void {
    if (text === "ping") {
      socket.send("pong");
      return;
    }
    const { op, args }: { op: string; args: { channel: string; instId: string }[] } = JSON.parse(text);
    for (const arg of args) {
      subscriptions[op === "subscribe" ? "add" : "delete"](`${arg.channel} ${arg.instId}`);
      socket.send(JSON.stringify({ event: op, arg }));
    }
  }

  trade(instId: string, trade: TapeTrade): void {
    this.tape(instId).push(trade);
    this.send(
      `trades ${instId}`,
      JSON.stringify({ arg: { channel: "trades", instId }, data: [this.rowOf(instId, trade)] }),
    );
  }
}
