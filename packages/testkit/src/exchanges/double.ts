import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { type WebSocket, WebSocketServer } from "ws";
import type { TapeTrade } from "../data.ts";
import { listenOnLoopback } from "../programs.ts";

export type DoubleCandle = readonly [
  ts: number,
  open: number,
  high: number,
  low: number,
  close: number,
  volume: number,
];

/** What every exchange on loopback has: a REST side, a socket side, a tape for each market, and ways to fail. */
export abstract class ExchangeDouble {
  /** The path of each REST request. */
  readonly requests: string[] = [];
  /** Each open socket with its subscriptions. */
  readonly sockets = new Map<WebSocket, Set<string>>();
  /** Subscriptions that are acknowledged and never deliver. */
  readonly muted = new Set<string>();
  socketsOpened = 0;
  /** Sockets stay open, and nothing is answered or sent. Trades still happen. */
  isFrozen = false;
  refusesSockets = false;
  /** While set, REST answers 429 with this `Retry-After`. */
  retryAfterSec: number | null = null;
  /** How long each REST reply takes. */
  latencyMs = 0;
  /** Each market's candles of an interval, oldest first, under a key like "BTCUSDT 1m". */
  readonly candles = new Map<string, DoubleCandle[]>();
  /** Each perpetual's funding rates, oldest first. */
  readonly funding = new Map<string, (readonly [ts: number, rate: number])[]>();
  /** The query of each request for candles. */
  readonly candleQueries: Record<string, string>[] = [];
  private port = 0;
  private readonly tapes = new Map<string, TapeTrade[]>();
  private readonly server = createServer((request, response) => {
    const serve = (): void => this.serve(new URL(request.url ?? "", "http://double"), response, request);
    if (this.latencyMs > 0) setTimeout(serve, this.latencyMs);
    else serve();
  });

  /** The body of a REST reply, or undefined for 404. */
  protected abstract answer(url: URL): unknown;

  protected hear(_socket: WebSocket, _subscriptions: Set<string>, _text: string): void {}

  async start(): Promise<this> {
    const sockets = new WebSocketServer({
      server: this.server,
      autoPong: false,
      verifyClient: () => !this.refusesSockets && !this.isFrozen,
    });
    sockets.on("connection", (socket) => {
      const subscriptions = new Set<string>();
      this.socketsOpened += 1;
      this.sockets.set(socket, subscriptions);
      socket.on("error", () => {}).on("close", () => this.sockets.delete(socket));
      socket.on("ping", (data) => this.isFrozen || socket.pong(data));
      socket.on("message", (data) => this.isFrozen || this.hear(socket, subscriptions, data.toString()));
    });
    this.port = await listenOnLoopback(this.server);
    return this;
  }

  /** The entry for `exchanges` in the config. */
  get settings(): { rest_base: string; ws_base: string } {
    return { rest_base: `http://127.0.0.1:${this.port}`, ws_base: `ws://127.0.0.1:${this.port}/stream` };
  }

  protected serve(url: URL, response: ServerResponse, _request: IncomingMessage): void {
    this.requests.push(url.pathname);
    const body = this.answer(url);
    if (this.isFrozen) response.destroy();
    else if (this.retryAfterSec !== null)
      response.writeHead(429, { "Retry-After": this.retryAfterSec }).end('{"code":-1003,"msg":"Too many requests."}');
    else
      response
        .writeHead(body === undefined ? 404 : 200, { "Content-Type": "application/json" })
        .end(JSON.stringify(body ?? {}));
  }

  /** Every trade of a market so far, whether or not a socket carried it. */
  tape(marketId: string): TapeTrade[] {
    const tape = this.tapes.get(marketId) ?? [];
    this.tapes.set(marketId, tape);
    return tape;
  }

  subscribers(subscription: string): number {
    return [...this.sockets.values()].filter((subscriptions) => subscriptions.has(subscription)).length;
  }

  send(subscription: string, frame: string): void {
    if (this.isFrozen || this.muted.has(subscription)) return;
    for (const [socket, subscriptions] of this.sockets) if (subscriptions.has(subscription)) socket.send(frame);
  }

  dropSockets(): void {
    for (const socket of this.sockets.keys()) socket.terminate();
    this.sockets.clear();
  }

  /** What a frozen exchange did not send is lost, so its sockets are dropped, as a real one's would be. */
  thaw(): void {
    this.dropSockets();
    this.isFrozen = false;
  }

  stop(): void {
    this.dropSockets();
    this.server.close().closeAllConnections();
  }
}
