import { Backoff, type Cancel, type Clock, repeat, sleep } from "@tickweave/clock";
import type { MarketChannel, SourceRecord, SourceState, TradeRecord } from "@tickweave/spec";
import type { Exchange, Liquidation, MarketInterface, Ticker, Trade } from "ccxt";
import { describeFailure } from "../transport/failure.ts";
import { BookSampler } from "./book-sampler.ts";
import { CHANNELS } from "./channels.ts";
import { isCcxtError } from "./exchange.ts";
import { mapBook, mapLiquidations, mapQuote, mapTrade } from "./mapper.ts";
import type { MarketFeed, Transport } from "./market-feed.ts";
import { missedTrades } from "./recent-trades.ts";
import { type LiveBook, Session } from "./session.ts";
import { Silence } from "./silence.ts";

/** Markets that are asked for together go into one subscription. */
const GATHER_MS = 20;
const PAUSE_BETWEEN_CHANGES_MS = 500;
const CHECK_EVERY_MS = 500;
const PING_WHEN_SILENT_MS = 2000;
const PONG_DEADLINE_MS = 3000;
/** A connection that has lasted this long resets the backoff. */
const SETTLED_MS = 10_000;
/** A trade from just before a new subscription may still come on it. */
const IN_FLIGHT_MS = 200;

export interface LinkHost {
  readonly clock: Clock;
  socketExchange(): Promise<Exchange>;
  recentTrades(market: MarketInterface): Promise<TradeRecord[]>;
  /** The socket will not carry this feed. */
  fallBack(feed: MarketFeed): void;
  ended(link: Link): void;
}

interface Member {
  readonly feed: MarketFeed;
  readonly silence: Silence;
  readonly sampler: BookSampler;
  /** Its socket was seen to miss trades, so only a record shows that it works. */
  isSuspect: boolean;
  /** When it stopped being live; null before it first was. */
  lostAtMs: number | null;
  /** The timestamp of the first trade since it last went live. */
  firstTs: number | null;
}

/** One socket to a venue, for one channel of several markets of one kind. It reconnects until its last market leaves. */
export class Link implements Transport {
  readonly patienceMs = 2000;
  private readonly members = new Map<string, Member>();
  private readonly backoff = new Backoff(250, 30_000);
  private readonly stopChecks: Cancel;
  private cancelConnect: Cancel;
  private session: Session | null = null;
  private subscribed = new Set<string>();
  private changing: Session | null = null;
  private connectedAtMs = 0;
  /** The latest timestamp that the socket has delivered, for any market. */
  private newestTs = 0;
  private activity = { frames: 0, atMs: 0 };

  constructor(
    private readonly host: LinkHost,
    private readonly channel: MarketChannel,
    private readonly sample: MarketInterface,
  ) {
    this.cancelConnect = host.clock.after(GATHER_MS, () => void this.connect());
    this.stopChecks = repeat(
      host.clock,
      CHECK_EVERY_MS,
      () => this.check(),
      (error) => this.drop("down", error),
    );
  }

  /** Whether the feed belongs on this socket: venues serve spot and each kind of contract at different addresses. */
  accepts({ channel, market }: MarketFeed): boolean {
    const { type, inverse, settle } = this.sample;
    const isAlike = market.type === type && (inverse ? market.inverse === true : market.settle === settle);
    return channel === this.channel && isAlike && this.members.size < CHANNELS[channel].marketsOnASocket;
  }

  add(feed: MarketFeed): void {
    this.members.set(feed.market.symbol, {
      feed,
      silence: new Silence(),
      sampler: new BookSampler(this.host.clock),
      isSuspect: false,
      lostAtMs: null,
      firstTs: null,
    });
    void this.applyChanges();
  }

  remove(feed: MarketFeed): void {
    this.members.delete(feed.market.symbol);
    if (this.members.size === 0) {
      this.stopChecks();
      this.disconnect();
      this.host.ended(this);
    } else void this.applyChanges();
  }

  /** A venue that does not answer pings cannot be checked, and is taken at its word. */
  heardAtMs(): number {
    const provenAtMs = this.session?.provenAtMs;
    return provenAtMs === null ? Number.POSITIVE_INFINITY : Math.max(provenAtMs ?? 0, this.newestTs);
  }

  probe(): void {
    this.session?.ping();
  }

  private async connect(): Promise<void> {
    const exchange = await this.host.socketExchange();
    if (this.members.size === 0) return;
    this.session = new Session(exchange, this.channel, this.sample, this.host.clock, {
      trade: (symbol, trade) => this.onTrade(symbol, trade),
      ticker: (symbol, ticker) => this.onTicker(symbol, ticker),
      liquidation: (liquidation) => this.onLiquidation(liquidation),
      book: (symbol, book) => this.onBook(symbol, book),
      garbled: () => this.onGarbled(),
      lost: (error) => this.drop("down", error),
    });
    this.connectedAtMs = this.host.clock.now();
    this.activity = { frames: 0, atMs: this.connectedAtMs };
    await this.applyChanges();
  }

  /** Brings the socket's subscriptions in line with the members, one paced message at a time. */
  private async applyChanges(): Promise<void> {
    const { session, host } = this;
    if (!session || this.changing === session) return;
    this.changing = session;
    if (this.subscribed.size > 0) await sleep(host.clock, GATHER_MS);
    while (this.session === session) {
      const joining = [...this.members.keys()]
        .filter((symbol) => !this.subscribed.has(symbol))
        .slice(0, session.batchSize);
      const leaving = [...this.subscribed].filter((symbol) => !this.members.has(symbol)).slice(0, session.batchSize);
      if (joining.length > 0) await this.subscribe(session, joining);
      else if (leaving.length > 0 && session.unsubscribe(leaving))
        for (const symbol of leaving) this.subscribed.delete(symbol);
      // Where a subscription cannot be ended, a new socket sheds those that nobody reads once they are many.
      else if (this.subscribed.size > 2 * CHANNELS[this.channel].marketsOnASocket)
        return this.drop("connecting", new Error("Renewing the socket"));
      else break;
      await sleep(host.clock, PAUSE_BETWEEN_CHANGES_MS);
    }
    if (this.session !== session) return;
    this.changing = null;
    this.confirm([...this.members.keys()]);
  }

  private async subscribe(session: Session, symbols: string[]): Promise<void> {
    for (const symbol of symbols) this.subscribed.add(symbol);
    await session.subscribe(symbols, (error) => {
      if (isCcxtError(error, "NetworkError")) return this.drop("down", error);
      for (const symbol of symbols) {
        this.subscribed.delete(symbol);
        this.giveUp(symbol, error);
      }
    });
    if (this.session === session) this.confirm(symbols);
  }

  private confirm(symbols: readonly string[]): void {
    for (const member of symbols.flatMap((symbol) => this.members.get(symbol) ?? [])) {
      if (member.feed.state === "live") continue;
      member.silence.subscribed(this.host.clock.now());
      // A book is live from its snapshot on.
      if (!member.isSuspect && this.channel !== "book") this.goLive(member);
    }
  }

  private goLive(member: Member): void {
    const { feed, silence, lostAtMs } = member;
    const { clock } = this.host;
    const { last } = silence;
    const liveAtMs = clock.now();
    member.isSuspect = false;
    member.firstTs = null;
    silence.subscribed(liveAtMs);
    feed.setState("live", liveAtMs);
    if (lostAtMs === null || this.channel !== "trades") return;
    this.host.recentTrades(feed.market).then(
      (page) =>
        feed.recover(missedTrades(page, last, lostAtMs, member.firstTs ?? liveAtMs - IN_FLIGHT_MS), clock.now()),
      // The windows of the outage are marked incomplete either way.
      () => {},
    );
  }

  private onTrade(symbol: string, trade: Trade): void {
    const member = this.members.get(symbol);
    if (!member) return;
    const nowMs = this.host.clock.now();
    const record = mapTrade(trade, member.feed.market, nowMs);
    if (member.feed.state !== "live") this.goLive(member);
    member.firstTs ??= record.ts;
    if (record.ts > this.newestTs) this.newestTs = Math.min(record.ts, nowMs);
    member.silence.heard(record, nowMs);
    member.feed.record(record, nowMs);
  }

  private onTicker(symbol: string, ticker: Ticker): void {
    const member = this.members.get(symbol);
    const record = mapQuote(ticker, this.host.clock.now());
    if (member && record) this.pass(member, record);
  }

  private onLiquidation(liquidation: Liquidation): void {
    const member = this.members.get(liquidation.symbol ?? "");
    if (member)
      for (const record of mapLiquidations(liquidation, member.feed.market, this.host.clock.now()))
        this.pass(member, record);
  }

  private pass(member: Member, record: SourceRecord): void {
    const nowMs = this.host.clock.now();
    if (member.feed.state !== "live") this.goLive(member);
    if (record.ts > this.newestTs) this.newestTs = Math.min(record.ts, nowMs);
    member.feed.record(record, nowMs);
  }

  private onBook(symbol: string, live: LiveBook): void {
    const { session } = this;
    const member = this.members.get(symbol);
    this.newestTs = this.host.clock.now();
    live.limit();
    member?.sampler.changed(() => {
      if (this.session !== session) return;
      const book = mapBook(live, member.feed.market, this.host.clock.now());
      if (!book) return this.drop("stale", new Error(`The book of ${symbol} is empty or crossed`));
      if (member.feed.state !== "live") this.goLive(member);
      for (const sink of member.feed.sinks) sink.book(book);
    });
  }

  /** It may have been a record of any market here, stamped between the last one and now. */
  private onGarbled(): void {
    const nowMs = this.host.clock.now();
    for (const { feed } of this.members.values()) feed.skipped(Math.min(this.heardAtMs(), nowMs), nowMs + 1, 1);
    if (this.channel === "book") this.drop("stale", new Error("An update of a book could not be read"));
  }

  private check(): void {
    const { session } = this;
    if (!session) return;
    const nowMs = this.host.clock.now();
    if (session.frames !== this.activity.frames) this.activity = { frames: session.frames, atMs: nowMs };
    const { provenAtMs, pingedAtMs } = session;
    if (
      provenAtMs !== null &&
      pingedAtMs !== null &&
      nowMs - Math.max(pingedAtMs, this.activity.atMs) > PONG_DEADLINE_MS
    ) {
      this.drop("stale", new Error("The socket is open, but the venue has stopped answering on it"));
      return;
    }
    if (nowMs - Math.max(this.activity.atMs, provenAtMs ?? 0) > PING_WHEN_SILENT_MS) session.ping();
    if (this.channel !== "trades" || this.changing) return;
    for (const member of this.members.values()) if (member.silence.takeLook(nowMs)) void this.look(member, session);
  }

  private async look(member: Member, session: Session): Promise<void> {
    const { feed, silence } = member;
    const page = await this.host.recentTrades(feed.market).catch(() => null);
    if (this.session !== session || this.members.get(feed.market.symbol) !== member) return;
    const verdict = silence.judge(page);
    if (verdict === "quiet") return;
    silence.strikes += 1;
    member.isSuspect = verdict === "missing trades";
    const cause = new Error(
      member.isSuspect
        ? `${feed.market.symbol} trades, but its subscription is silent`
        : "The subscription has gone silent",
    );
    this.markLost(member, "stale", silence.workedAtMs, cause);
    if (member.isSuspect && silence.strikes > 1) this.giveUp(feed.market.symbol, cause);
    else this.drop("connecting", cause);
  }

  private markLost(member: Member, state: SourceState, sinceMs: number, error: unknown): void {
    if (member.feed.state === "live") member.lostAtMs = sinceMs;
    member.feed.setState(state, sinceMs, describeFailure(error));
  }

  private giveUp(symbol: string, error: unknown): void {
    const member = this.members.get(symbol);
    if (!member) return;
    this.markLost(member, "stale", member.silence.workedAtMs, error);
    this.host.fallBack(member.feed);
  }

  private drop(state: SourceState, error: unknown): void {
    const { clock } = this.host;
    if (!this.session) return;
    // What the venue sent after the last thing heard may be lost, however long ago that was.
    const sinceMs = Math.min(Math.max(this.session.provenAtMs ?? this.activity.atMs, this.newestTs), clock.now());
    if (clock.now() - this.connectedAtMs > SETTLED_MS) this.backoff.reset();
    this.disconnect();
    for (const member of this.members.values()) {
      this.markLost(member, state === "connecting" && member.feed.state === "stale" ? "stale" : state, sinceMs, error);
    }
    this.cancelConnect = clock.after(this.backoff.nextMs(), () => void this.connect());
  }

  private disconnect(): void {
    this.cancelConnect();
    this.session?.close();
    this.session = this.changing = null;
    this.subscribed = new Set();
  }
}
