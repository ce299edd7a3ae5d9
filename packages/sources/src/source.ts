import type { FeedPulse, FeedSink } from "@tickweave/spec";

export type MarketChannel = "trades" | "quotes";

export interface MarketRequest {
  readonly type: "ccxt";
  readonly exchange: string;
  readonly symbol: string;
  readonly channel: MarketChannel;
}

/** One upstream subscription. Equal requests give equal data, so streams can share it. */
export type FeedRequest =
  | MarketRequest
  | { readonly type: "twitter"; readonly coin: string }
  | { readonly type: "onchain"; readonly chain: string; readonly eventType: "tx" | "transfer" };

export interface Feed {
  /** Null when the feed cannot lag behind its source unnoticed. */
  readonly pulse: FeedPulse | null;
  close(): void;
}

/** Opens feeds. It never throws: a feed reports trouble through its sink, and keeps trying. */
export interface Sources {
  readonly simulated: boolean;
  open(request: FeedRequest, sink: FeedSink): Feed;
}
