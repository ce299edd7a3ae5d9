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
