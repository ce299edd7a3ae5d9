import { Backoff, type Cancel, type Clock } from "@tickweave/clock";
import type { QuoteRecord, TradeRecord } from "@tickweave/spec";
import type { MarketInterface } from "ccxt";
import { describeFailure } from "../transport/failure.ts";
import type { MarketFeed, Transport } from "./market-feed.ts";

const POLL_EVERY_MS = { trades: 1000, quotes: 2000 };
const LEAST_GAP_MS = 250;
/** How long a venue may take to list a trade that has happened. */
const LISTING_LAG_MS = 200;
/** A page shorter than this is not cut off by the venue's page size. */
const SHORT_PAGE = 10;

export interface PollerHost {
  readonly clock: Clock;
  /** How long the venue has asked to be left alone. */
  pausedForMs(): number;
  recentTrades(market: MarketInterface): Promise<TradeRecord[]>;
  quote(market: MarketInterface): Promise<QuoteRecord | null>;
}

/** Reads one feed over REST. ccxt queues the calls of all of a venue's pollers within its rate limit. */
export class Poller implements Transport {
  patienceMs = 3000;
  private readonly backoff = new Backoff(1000, 30_000);
  private cancel: Cancel | null = null;
  private isRemoved = false;
  private polledAtMs = 0;
  private heardMs = 0;
  /** Trades before this are history, or were delivered by a socket. */
  private readonly fromTs: number;
  private newestTs = 0;

  constructor(
    private readonly host: PollerHost,
    private readonly feed: MarketFeed,
  ) {
    this.fromTs = host.clock.now();
    this.schedule(0);
  }

  heardAtMs(): number {
    return this.heardMs;
  }

  probe(): void {
    if (this.cancel && this.host.clock.now() - this.polledAtMs >= LEAST_GAP_MS) void this.poll();
  }

  remove(): void {
    this.isRemoved = true;
    this.cancel?.();
  }

  private schedule(delayMs: number): void {
    if (!this.isRemoved) this.cancel = this.host.clock.after(delayMs, () => void this.poll());
  }

  private async poll(): Promise<void> {
    const { host, feed } = this;
    this.cancel?.();
    this.cancel = null;
    this.polledAtMs = host.clock.now();
    try {
      const records =
        feed.channel === "trades"
          ? this.unseen(await host.recentTrades(feed.market))
          : [(await host.quote(feed.market)) ?? []].flat();
      if (this.isRemoved) return;
      if (feed.state !== "live") feed.setState("live", this.polledAtMs);
      feed.recover(records, host.clock.now());
      this.heardMs = this.polledAtMs - LISTING_LAG_MS;
      this.patienceMs = Math.min(3000 + 2 * (host.clock.now() - this.polledAtMs), 30_000);
      this.backoff.reset();
      this.schedule(feed.channel === "trades" ? POLL_EVERY_MS.trades : POLL_EVERY_MS.quotes);
    } catch (error) {
      if (!this.isRemoved) feed.setState("down", this.heardMs, describeFailure(error));
      this.schedule(Math.max(this.backoff.nextMs(), host.pausedForMs()));
    }
  }

  /** A full page that does not reach back to the last one has trades missing before it. */
  private unseen(page: readonly TradeRecord[]): TradeRecord[] {
    const oldestTs = page[0]?.ts ?? 0;
    if (page.length >= SHORT_PAGE && oldestTs > this.newestTs && oldestTs > this.heardMs)
      this.feed.skipped(this.heardMs, oldestTs + 1);
    this.newestTs = Math.max(this.newestTs, page.at(-1)?.ts ?? 0);
    return page.filter(({ ts }) => ts >= this.fromTs);
  }
}
