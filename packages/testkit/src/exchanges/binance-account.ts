import { createHmac } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import { text } from "node:stream/consumers";
import { BinanceDouble } from "./binance.ts";

const FEE = 0.001;

type Query = Record<string, string>;

export interface DoubleOrder {
  readonly id: number;
  readonly clientId: string;
  readonly side: string;
  readonly type: string;
  readonly amount: number;
  readonly price: number;
  readonly fills: { price: number; amount: number }[];
  status: string;
  /** On futures, a stop that has fired becomes another order. */
  fired?: DoubleOrder;
}

/** What becomes of an order: the share that fills, a refusal, or no reply after it was taken or was not. */
export type Mishap = { readonly fills: number } | "refused" | "taken in silence" | "lost";

class Rejection extends Error {
  constructor(
    readonly code: number,
    message: string,
  ) {
    super(message);
  }
}

/** Binance's signed routes for one account and BTC/USDT, on spot or on USD-M futures. On spot a buy's fee comes out of the coins. */
export class BinanceAccountDouble extends BinanceDouble {
  readonly credentials = { apiKey: "loopback-key", secret: "loopback-secret" };
  readonly orders: DoubleOrder[] = [];
  /** One for each of the next orders. */
  readonly mishaps: Mishap[] = [];
  /** Coins, or on futures the position. */
  held = 0;
  cash = 10_000;
  price = 100;

  constructor(private readonly isFutures = false) {
    super();
    this.listPerpetuals(["BTC/USDT"]);
  }

  get open(): DoubleOrder[] {
    return this.orders.filter(({ status }) => status === "NEW" || status === "PARTIALLY_FILLED");
  }

  /** Fires the stops that it passes, and fills up to `share` of the limit orders. */
  moveTo(price: number, share = 1): void {
    this.price = price;
    for (const order of this.open) {
      const beyond = (order.side === "BUY" ? 1 : -1) * (price - order.price);
      if (order.type === "LIMIT" && beyond <= 0) this.fill(order, order.price, share);
      else if (order.type === "STOP_LOSS" && beyond >= 0) this.fill(order, price, 1);
      else if (order.type === "STOP_MARKET" && beyond >= 0) {
        order.fired = this.add({
          side: order.side,
          type: "MARKET",
          quantity: String(order.amount),
          newClientOrderId: order.clientId,
        });
        order.status = "FINISHED";
        this.fill(order.fired, price, 1);
      }
    }
  }

  add({
    side = "",
    type = "",
    quantity,
    price,
    stopPrice,
    triggerPrice,
    newClientOrderId,
    clientAlgoId,
  }: Query): DoubleOrder {
    const named = { id: this.orders.length + 1, clientId: newClientOrderId ?? clientAlgoId ?? "", side, type };
    const order = {
      ...named,
      amount: Number(quantity),
      price: Number(price ?? stopPrice ?? triggerPrice ?? 0),
      fills: [],
      status: "NEW",
    };
    this.orders.push(order);
    return order;
  }

  private fill(order: DoubleOrder, price: number, share: number): void {
    const amount = Number((order.amount * share - order.fills.reduce((sum, fill) => sum + fill.amount, 0)).toFixed(3));
    const [sign, isFeeInCoins] = [order.side === "BUY" ? 1 : -1, order.side === "BUY" && !this.isFutures];
    if (amount <= 0) return;
    order.fills.push({ price, amount });
    order.status = share === 1 ? "FILLED" : "PARTIALLY_FILLED";
    this.held = Number((this.held + sign * amount * (isFeeInCoins ? 1 - FEE : 1)).toFixed(9));
    this.cash -= sign * amount * price + (isFeeInCoins ? 0 : amount * price * FEE);
  }

  private place(query: Query, mishap: Mishap | undefined): DoubleOrder {
    const locked = this.open.reduce((sum, { side, amount }) => sum + (side === "SELL" ? amount : 0), 0);
    const lacks = !this.isFutures && query.side === "SELL" && Number(query.quantity) > this.held - locked;
    if (mishap === "refused" || lacks)
      throw new Rejection(-2010, "Account has insufficient balance for requested action.");
    const order = this.add(query);
    const isMarketable =
      order.type === "MARKET" ||
      (order.type === "LIMIT" && (order.side === "BUY" ? 1 : -1) * (this.price - order.price) <= 0);
    if (isMarketable) this.fill(order, this.price, typeof mishap === "object" ? mishap.fills : 1);
    if (order.status !== "FILLED" && (order.type === "MARKET" || query.timeInForce === "IOC")) order.status = "EXPIRED";
    return order;
  }

  private fillsOf({ id, side, fills }: DoubleOrder): object[] {
    return fills.map(({ price, amount }, at) => ({
      tradeId: 100 * id + at,
      price: String(price),
      qty: String(amount),
      ...(side === "BUY"
        ? { commission: (amount * FEE).toFixed(8), commissionAsset: "BTC" }
        : { commission: (amount * price * FEE).toFixed(8), commissionAsset: "USDT" }),
    }));
  }

  private shown({ id, clientId, side, type, amount, price, fills, status, fired }: DoubleOrder): object {
    const common = { symbol: "BTCUSDT", side, updateTime: Date.now(), ...(this.isFutures && { positionSide: "BOTH" }) };
    if (type === "STOP_MARKET")
      return {
        ...common,
        algoId: id,
        clientAlgoId: clientId,
        orderType: type,
        quantity: String(amount),
        triggerPrice: String(price),
        algoStatus: status,
        actualOrderId: String(fired?.id ?? ""),
      };
    const total = (read: (fill: DoubleOrder["fills"][number]) => number): string =>
      fills.reduce((sum, fill) => sum + read(fill), 0).toFixed(8);
    return {
      ...common,
      orderId: id,
      clientOrderId: clientId,
      type,
      status,
      origQty: String(amount),
      executedQty: total((fill) => fill.amount),
      price: String(type === "LIMIT" ? price : 0),
      [this.isFutures ? "cumQuote" : "cummulativeQuoteQty"]: total((fill) => fill.amount * fill.price),
    };
  }

  /** Undefined for no reply. */
  private reply(method: string, route: string, query: Query): unknown {
    const listed = this.orders.filter(({ type }) => (type === "STOP_MARKET") === /algo/i.test(route));
    const found = listed.find(
      ({ id, clientId }) =>
        [query.orderId, query.algoId].includes(String(id)) ||
        [query.origClientOrderId, query.clientAlgoId].includes(clientId),
    );
    if (route === "account") return { balances: [{ asset: "BTC", free: String(this.held), locked: "0" }] };
    if (route === "leverageBracket") return [];
    if (route === "positionRisk")
      return this.held
        ? [
            {
              symbol: "BTCUSDT",
              positionSide: "BOTH",
              positionAmt: String(this.held),
              notional: String(this.held * this.price),
              entryPrice: "100",
              markPrice: String(this.price),
            },
          ]
        : [];
    const ofTrade = {
      symbol: "BTCUSDT",
      orderId: found?.id,
      time: Date.now(),
      isBuyer: found?.side === "BUY",
      orderListId: -1,
    };
    if (route === "myTrades") return found ? this.fillsOf(found).map((fill, id) => ({ ...fill, ...ofTrade, id })) : [];
    if (route.endsWith("Orders"))
      return listed
        .filter((order) => route.startsWith("all") || this.open.includes(order))
        .map((order) => this.shown(order));
    if (method === "POST") {
      const mishap = this.mishaps.shift();
      const order = mishap === "lost" ? undefined : this.place(query, mishap);
      return order && mishap !== "taken in silence"
        ? { ...this.shown(order), ...(!this.isFutures && { fills: this.fillsOf(order) }) }
        : undefined;
    }
    if (!found || (method === "DELETE" && !this.open.includes(found)))
      throw method === "GET"
        ? new Rejection(-2013, "Order does not exist.")
        : new Rejection(-2011, "Unknown order sent.");
    if (method === "DELETE") found.status = "CANCELED";
    return this.shown(found);
  }

  protected override answer(url: URL): unknown {
    return url.pathname.endsWith("/ticker/24hr")
      ? { symbol: "BTCUSDT", lastPrice: String(this.price), closeTime: Date.now() }
      : super.answer(url);
  }

  protected override serve(url: URL, response: ServerResponse, request: IncomingMessage): void {
    if (request.headers["x-mbx-apikey"] === undefined) super.serve(url, response, request);
    else void this.serveSigned(url, response, request);
  }

  private async serveSigned(
    { pathname, search }: URL,
    response: ServerResponse,
    request: IncomingMessage,
  ): Promise<void> {
    const [signed = "", signature] = (search.slice(1) || (await text(request))).split("&signature=");
    const send = (status: number, body: unknown): unknown =>
      response.writeHead(status, { "Content-Type": "application/json" }).end(JSON.stringify(body));
    try {
      if (signature !== createHmac("sha256", this.credentials.secret).update(signed).digest("hex"))
        throw new Rejection(-1022, "Signature for this request is not valid.");
      const body = this.reply(
        request.method ?? "",
        pathname.split("/").at(-1) ?? "",
        Object.fromEntries(new URLSearchParams(signed)),
      );
      if (body !== undefined) send(200, body);
    } catch (error) {
      send(400, { code: Object(error).code, msg: Object(error).message });
    }
  }
}
