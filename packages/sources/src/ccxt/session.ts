import { type Cancel, type Clock, sleep } from "@tickweave/clock";
import { type MarketChannel, messageOf } from "@tickweave/spec";
import type { Exchange, Liquidation, MarketInterface, Ticker, Trade } from "ccxt";
import type { WebSocket } from "ws";
import { CHANNELS } from "./channels.ts";
import { isCcxtError } from "./exchange.ts";

type Client = ReturnType<Exchange["client"]>;
type TradeCache = Exchange["trades"][string];
export type LiveBook = Exchange["orderbooks"][string];

export interface SessionEvents {
  liquidation(liquidation: Liquidation): void;
  /** The book is ccxt's own, and goes on changing. */
  book(symbol: string, book: LiveBook): void;
  trade(symbol: string, trade: Trade): void;
  ticker(symbol: string, ticker: Ticker): void;
  /** A frame could not be read. */
  garbled(): void;
  lost(error: unknown): void;
}

export const SESSION_OPTIONS = {
  // A cache is tapped once ccxt stores it, which can be after it has added a whole frame. So it must hold one.
  tradesLimit: 100_000,
  // ccxt's Binance client would open a socket for each subscription, and never counts one as ended.
  streamLimits: { spot: 1, margin: 1, linear: 1, inverse: 1, option: 1 },
  subscriptionLimitByStream: { spot: 1e9, margin: 1e9, linear: 1e9, inverse: 1e9, option: 1e9 },
};

/** Binance allows five messages a second on a socket, pings included. */
const LEAST_PING_GAP_MS = 350;
const CONFIRMATION_MS = 1000;

function onSet<T>(table: Record<string, T>, handle: (symbol: string, value: T) => void): Record<string, T> {
  return new Proxy(table, {
    set(target, symbol, value: T): boolean {
      handle(String(symbol), value);
      return Reflect.set(target, symbol, value);
    },
  });
}

/**
 * One ccxt instance for the life of one connection, and the only code that reaches into ccxt's internals.
 * A `watchTrades` loop loses trades when it falls behind, and misses a disconnect while it is not waiting. So each
 * record is taken at the moment that ccxt stores it, and the socket is watched directly. Tests guard both.
 */
export class Session {
  /** When the last answered ping was sent. All that the venue sent before then has been read. Null before the first. */
  provenAtMs: number | null = null;
  frames = 0;
  /** When the ping that is still unanswered was sent. */
  pingedAtMs: number | null = null;
  private lastPingMs = Number.NEGATIVE_INFINITY;
  private isClosed = false;
  private readonly clients = new Set<Client>();
  private readonly tapped = new WeakSet<TradeCache>();
  private onStep: ((step: "open" | "sent" | "pong" | "closed") => void) | null = null;

  constructor(
    private readonly exchange: Exchange,
    private readonly channel: MarketChannel,
    sample: MarketInterface,
    private readonly clock: Clock,
    private readonly events: SessionEvents,
  ) {
    // ccxt tells Binance's spot sockets by "/stream" in the address, which a mirror's need not follow.
    if ("isSpotUrl" in exchange) Object.assign(exchange, { isSpotUrl: () => sample.spot === true });
    if (channel === "trades") exchange.trades = onSet(exchange.trades, (symbol, cache) => this.tap(symbol, cache));
    else if (channel === "liquidations") this.tapLiquidations();
    else if (channel === "quotes") {
      const take = (symbol: string, ticker: Ticker): void => void (this.isClosed || events.ticker(symbol, ticker));
      exchange.bidsasks = onSet(exchange.bidsasks, take);
      exchange.tickers = onSet(exchange.tickers, take);
    }
    const clientFor = exchange.client.bind(exchange);
    exchange.client = (url) => {
      if (this.isClosed) throw new Error("The connection was closed");
      return this.adopt(clientFor(url));
    };
  }

  private tap(symbol: string, cache: TradeCache): void {
    if (this.tapped.has(cache)) return;
    this.tapped.add(cache);
    const take = (trade: Trade): void => void (this.isClosed || this.events.trade(trade.symbol ?? symbol, trade));
    for (const trade of cache.splice(0)) take(trade);
    // Nothing reads the cache, so from here on it stays empty.
    cache.append = take;
  }

  private tapLiquidations(): void {
    let cache: Exchange["liquidations"];
    Object.defineProperty(this.exchange, "liquidations", {
      get: () => cache,
      set: (given: Exchange["liquidations"]) => {
        cache = given;
        if (cache)
          cache.append = (liquidation: Liquidation): void =>
            void (this.isClosed || this.events.liquidation(liquidation));
      },
    });
  }

  /** ccxt resolves with a book after each update that fits it, and rejects when one does not. */
  private tapBooks(client: Client): void {
    const [resolve, reject] = [client.resolve.bind(client), client.reject.bind(client)];
    client.resolve = (result, messageHash) => {
      const [symbol, book] = Object.entries(this.exchange.orderbooks).find(([, known]) => known === result) ?? [];
      if (symbol && book && !this.isClosed) this.events.book(symbol, book);
      return resolve(result, messageHash);
    };
    client.reject = (error, messageHash) => {
      if (messageHash) this.lose(new Error(`The book lost sync: ${messageOf(error)}`));
      return reject(error, messageHash);
    };
  }

  private adopt(client: Client): Client {
    if (this.clients.has(client)) return client;
    this.clients.add(client);
    if (this.channel === "book") this.tapBooks(client);
    const { onMessageCallback, onConnectedCallback } = client;
    const send = client.send.bind(client);
    client.onMessageCallback = (from: Client, message: unknown): void =>
      this.read(message, () => onMessageCallback(from, message));
    client.onConnectedCallback = (from: Client): void => {
      const socket: WebSocket = client.connection;
      if (this.isClosed) socket.terminate();
      socket.on("pong", (data) => this.ponged(data.toString()));
      onConnectedCallback(from);
      this.onStep?.("open");
    };
    client.onErrorCallback = (_: Client, error: unknown): void => this.lose(error);
    client.onCloseCallback = (_: Client, { code }: { code: number }): void =>
      this.lose(new Error(`The socket closed with code ${code}`));
    // ccxt does not always catch what this rejects with.
    client.send = (message: unknown): Promise<unknown> =>
      send(message).then(
        () => this.onStep?.("sent"),
        (error) => this.lose(error),
      );
    return client;
  }

  private read(message: unknown, handle: () => void): void {
    if (this.isClosed) return;
    this.frames += 1;
    try {
      // ccxt passes on text that it could not parse. Only a heartbeat word is meant to be text.
      if (typeof message === "string" && !/^\W?p[io]ng\W?$|^\d*$/i.test(message)) this.events.garbled();
      else handle();
    } catch {
      this.events.garbled();
    }
  }

  private lose(error: unknown): void {
    if (!this.isClosed) this.events.lost(error);
  }

  private ponged(data: string): void {
    if (this.pingedAtMs === null || (data !== "" && data !== String(this.pingedAtMs))) return;
    this.provenAtMs = this.pingedAtMs;
    this.pingedAtMs = null;
    this.onStep?.("pong");
  }

  /** Does nothing while a ping is unanswered, or too soon after the last. */
  ping(): void {
    const nowMs = this.clock.now();
    const socket: WebSocket | undefined = [...this.clients].at(-1)?.connection;
    if (this.pingedAtMs !== null || nowMs - this.lastPingMs < LEAST_PING_GAP_MS || socket?.readyState !== 1) return;
    this.pingedAtMs = this.lastPingMs = nowMs;
    socket.ping(String(nowMs));
  }

  /** How many symbols one subscription can name. */
  get batchSize(): number {
    return this.exchange.has[CHANNELS[this.channel].watch?.[0] ?? ""] ? 100 : 1;
  }

  /**
   * Resolves when the venue has read the subscription. ccxt's own promise waits for the first record, which a quiet
   * market may not give for hours, so a refusal can come later, through `refused`.
   */
  async subscribe(symbols: string[], refused: (error: unknown) => void): Promise<void> {
    const isOpen = [...this.clients].some((client) => client.isConnected);
    // When one symbol is unsubscribed, ccxt rejects the promise of its whole batch. The others are still subscribed.
    const watching = this.watch(symbols).catch(
      (error: unknown) => this.isClosed || isCcxtError(error, "UnsubscribeError") || refused(error),
    );
    if (!isOpen) await Promise.race([this.step("open", 30_000), watching]);
    // ccxt holds a message back for its rate limit. A venue that subscribes by address is sent none.
    const { rateLimit = 0, options } = this.exchange;
    await this.step("sent", CONFIRMATION_MS + 2 * rateLimit * (options.ws?.cost ?? 1));
    const waitMs = this.lastPingMs + LEAST_PING_GAP_MS - this.clock.now();
    if (waitMs > 0) await sleep(this.clock, waitMs);
    this.ping();
    await this.step("pong", CONFIRMATION_MS);
  }

  private step(wanted: "open" | "sent" | "pong", limitMs: number): Promise<void> {
    return new Promise((resolve) => {
      if (this.isClosed) return resolve();
      const cancel: Cancel = this.clock.after(limitMs, resolve);
      this.onStep = (step) => {
        if (step !== wanted && step !== "closed") return;
        cancel();
        resolve();
      };
    });
  }

  private async watch(symbols: string[]): Promise<unknown> {
    return this.call(CHANNELS[this.channel].watch, symbols);
  }

  private call(methods: (typeof CHANNELS)[MarketChannel]["watch"], symbols: string[]): Promise<unknown> | undefined {
    const { exchange } = this;
    if (!methods) return undefined;
    const [many, one] = methods;
    if (this.batchSize > 1) return exchange.has[many] ? exchange[many](symbols) : undefined;
    return exchange.has[one] ? exchange[one](symbols[0] ?? "") : undefined;
  }

  /** Says whether the venue can end a subscription without closing the socket. */
  unsubscribe(symbols: string[]): boolean {
    const leaving = this.call(CHANNELS[this.channel].unwatch, symbols);
    leaving?.catch(() => {});
    return leaving !== undefined;
  }

  close(): void {
    this.isClosed = true;
    this.onStep?.("closed");
    for (const client of this.clients) {
      const socket: WebSocket | undefined = client.connection;
      client.reset(new Error("The connection was closed"));
      socket?.terminate();
    }
  }
}
