import type { FeedSink, MarketChannel, Reading, SourceRecord, SourceState } from "@tickweave/spec";
import type { MarketInterface } from "ccxt";

/** What carries a market's data at present: a socket or a poller. */
export interface Transport {
  readonly patienceMs: number;
  heardAtMs(): number;
  probe(): void;
  remove(feed: MarketFeed): void;
}

/** One channel of one market. It outlives sockets, and serves every spelling of its symbol. */
export class MarketFeed {
  transport: Transport | null = null;
  state: SourceState = "connecting";
  readonly sinks = new Set<FeedSink>();
  private latest: Reading | null = null;
  private error: string | undefined;

  constructor(
    readonly market: MarketInterface,
    readonly channel: MarketChannel,
  ) {}

  join(sink: FeedSink, nowMs: number): void {
    this.sinks.add(sink);
    sink.named(this.market.symbol);
    sink.setState(this.state, nowMs, this.error);
    if (this.latest) sink.reading(this.latest);
  }

  reading(reading: Reading): void {
    this.latest = reading;
    for (const sink of this.sinks) sink.reading(reading);
  }

  setState(state: SourceState, sinceMs: number, error?: string): void {
    this.state = state;
    this.error = error;
    for (const sink of this.sinks) sink.setState(state, sinceMs, error);
  }

  record(record: SourceRecord, nowMs: number): void {
    for (const sink of this.sinks) sink.record(record, nowMs);
  }

  recover(records: readonly SourceRecord[], nowMs: number): void {
    for (const sink of this.sinks) for (const record of records) sink.recover(record, nowMs);
  }

  skipped(fromMs: number, toMs: number, rejected = 0): void {
    for (const sink of this.sinks) {
      sink.skipped(fromMs, toMs);
      sink.reject(rejected);
    }
  }
}
