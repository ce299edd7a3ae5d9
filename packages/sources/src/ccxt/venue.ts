import type { Cancel, Clock } from "@tickweave/clock";
import type { FeedSink, MarketChannel, QuoteRecord, TradeRecord } from "@tickweave/spec";
import type { Exchange, MarketInterface } from "ccxt";
import type { Feed, MarketRequest } from "../source.ts";
import { describeFailure } from "../transport/failure.ts";
import type { Catalogue } from "./catalogue.ts";
import { CHANNELS, hasSocket } from "./channels.ts";
import { LevelPoller } from "./level-poller.ts";
import { Link, type LinkHost } from "./link.ts";
import { mapQuote } from "./mapper.ts";
import { MarketFeed } from "./market-feed.ts";
import { findMarket, notListed } from "./markets.ts";
import { Poller, type PollerHost } from "./poller.ts";
import { fetchRecentTrades } from "./recent-trades.ts";

/** How often a symbol that is not listed, or a socket that would not carry a feed, is tried again. */
const TRY_AGAIN_MS = 600_000;
const ANY_AGE = Number.POSITIVE_INFINITY;

/** One exchange: finds each symbol's market, and puts its feed on a socket or a poller. */
export class Venue implements LinkHost, PollerHost {
  private readonly feeds = new Map<string, MarketFeed>();
  private readonly links = new Set<Link>();
  private readonly socketRetries = new Map<MarketFeed, Cancel>();

  constructor(
    private readonly id: string,
    private readonly catalogue: Catalogue,
    readonly clock: Clock,
  ) {}

  open({ symbol, channel }: MarketRequest, sink: FeedSink): Feed {
    let feed: MarketFeed | null = null;
    let isClosed = false;
    let cancelRetry: Cancel | undefined;
    const retry = (cause: string, delayMs: number): void => {
      if (isClosed) return;
      sink.setState("down", this.clock.now(), cause);
      cancelRetry = this.clock.after(delayMs, () => void resolve());
    };
    const resolve = async (): Promise<void> => {
      try {
        let { rest, markets } = await this.catalogue.get(ANY_AGE);
        if (!findMarket(markets, symbol)) ({ rest, markets } = await this.catalogue.get(TRY_AGAIN_MS));
        const market = findMarket(markets, symbol);
        if (!market || market.active === false) retry(notListed(this.id, markets, symbol), TRY_AGAIN_MS);
        else if (!hasSocket(rest, channel) && !rest.has[CHANNELS[channel].fetch ?? ""])
          retry(`ccxt has no ${channel} channel for ${this.id}. Use another exchange.`, TRY_AGAIN_MS);
        else if (!isClosed) feed = this.join(rest, market, channel, sink);
      } catch (error) {
        retry(`Cannot load the markets of ${this.id}: ${describeFailure(error)}`, this.catalogue.retryInMs + 1);
      }
    };
    void resolve();
    return {
      pulse: {
        heardAtMs: () => feed?.transport?.heardAtMs() ?? 0,
        probe: () => feed?.transport?.probe(),
        get patienceMs(): number {
          return feed?.transport?.patienceMs ?? 0;
        },
      },
      close: () => {
        isClosed = true;
        cancelRetry?.();
        if (feed) this.leave(feed, sink);
      },
    };
  }

  private join(rest: Exchange, market: MarketInterface, channel: MarketChannel, sink: FeedSink): MarketFeed {
    const key = `${channel} ${market.symbol}`;
    const feed = this.feeds.get(key) ?? new MarketFeed(market, channel);
    this.feeds.set(key, feed);
    feed.join(sink, this.clock.now());
    if (feed.sinks.size > 1) return feed;
    if (hasSocket(rest, channel)) this.putOnSocket(feed);
    else this.putOnPoller(feed);
    return feed;
  }

  private leave(feed: MarketFeed, sink: FeedSink): void {
    if (!feed.sinks.delete(sink) || feed.sinks.size > 0) return;
    this.feeds.delete(`${feed.channel} ${feed.market.symbol}`);
    this.takeOff(feed);
  }

  private takeOff(feed: MarketFeed): void {
    this.socketRetries.get(feed)?.();
    this.socketRetries.delete(feed);
    feed.transport?.remove(feed);
    feed.transport = null;
  }

  private putOnSocket(feed: MarketFeed): void {
    const link =
      [...this.links].find((candidate) => candidate.accepts(feed)) ?? new Link(this, feed.channel, feed.market);
    this.links.add(link);
    feed.transport = link;
    link.add(feed);
  }

  private putOnPoller(feed: MarketFeed): void {
    const { channel } = feed;
    if (channel === "trades" || channel === "quotes") feed.transport = new Poller(this, feed);
    else if (channel !== "liquidations")
      feed.transport = new LevelPoller(this.clock, async () => (await this.catalogue.get(ANY_AGE)).rest, feed, channel);
  }

  fallBack(feed: MarketFeed): void {
    this.takeOff(feed);
    this.putOnPoller(feed);
    const backToSocket = (): void => {
      feed.setState("connecting", Math.min(feed.transport?.heardAtMs() ?? Number.POSITIVE_INFINITY, this.clock.now()));
      this.takeOff(feed);
      this.putOnSocket(feed);
    };
    this.socketRetries.set(feed, this.clock.after(TRY_AGAIN_MS, backToSocket));
  }

  ended(link: Link): void {
    this.links.delete(link);
  }

  socketExchange(): Promise<Exchange> {
    return this.catalogue.socketExchange();
  }

  pausedForMs(): number {
    return this.catalogue.gate.closedForMs;
  }

  async recentTrades(market: MarketInterface): Promise<TradeRecord[]> {
    return fetchRecentTrades((await this.catalogue.get(ANY_AGE)).rest, market);
  }

  async quote(market: MarketInterface): Promise<QuoteRecord | null> {
    const { rest } = await this.catalogue.get(ANY_AGE);
    // A ticker's own time is that of its last trade on some venues. The quote holds at the time of asking.
    const quote = mapQuote(await rest.fetchTicker(market.symbol), 0);
    return quote && { ...quote, ts: this.clock.now() };
  }
}
