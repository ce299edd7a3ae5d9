import type { Cancel, Clock } from "@tickweave/clock";
import type { Exchange } from "ccxt";
import { poll } from "../transport/poll.ts";
import { mapBook, mapOpenInterest } from "./mapper.ts";
import type { MarketFeed, Transport } from "./market-feed.ts";

const EVERY_MS = { book: 1000, funding: 30_000, open_interest: 10_000 };

async function read(rest: Exchange, feed: MarketFeed, clock: Clock): Promise<void> {
  const { market, channel } = feed;
  if (channel === "book") {
    const book = mapBook(await rest.fetchOrderBook(market.symbol), market, clock.now());
    if (!book) throw new Error("The venue's book is empty or crossed");
    for (const sink of feed.sinks) sink.book(book);
    return;
  }
  let value: number | undefined;
  let asOfTs: number | undefined;
  if (channel === "funding") ({ fundingRate: value, timestamp: asOfTs } = await rest.fetchFundingRate(market.symbol));
  else {
    const interest = await rest.fetchOpenInterest(market.symbol);
    const needsPrice = market.inverse || interest.openInterestAmount === undefined;
    value = mapOpenInterest(interest, market, needsPrice ? (await rest.fetchTicker(market.symbol)).last : 1);
    asOfTs = interest.timestamp;
  }
  if (value !== undefined)
    feed.reading({ value, asOfTs: Math.min(asOfTs ?? clock.now(), clock.now()), ts: clock.now() });
}

/** Polls what has a level and no history to miss: funding, open interest, or a book that has no socket. */
export class LevelPoller implements Transport {
  readonly patienceMs = 0;
  readonly remove: Cancel;

  constructor(clock: Clock, rest: () => Promise<Exchange>, feed: MarketFeed, channel: keyof typeof EVERY_MS) {
    this.remove = poll(clock, feed, EVERY_MS[channel], async () => read(await rest(), feed, clock));
  }

  heardAtMs(): number {
    return Number.POSITIVE_INFINITY;
  }

  probe(): void {}
}
