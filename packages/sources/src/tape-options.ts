import type { TapeOptions } from "@tickweave/engine";
import { METRICS } from "./series/metrics.ts";
import type { FeedRequest, MarketRequest } from "./source.ts";

function ofMarket({ exchange, channel }: MarketRequest): TapeOptions {
  const source = `${exchange}:${channel}`;
  if (channel === "trades" || channel === "quotes") return { source: exchange, venue: exchange };
  if (channel === "liquidations") return { source };
  if (channel === "book") return { source, isStampedHere: true, bookOf: exchange };
  return {
    source,
    isStampedHere: true,
    series: channel === "funding" ? { name: "funding_rate" } : { name: "open_interest", adds: true },
  };
}

/** How the engine names and reads a feed. No tenant chooses a source's name, so metrics can be labelled with it. */
export function tapeOptionsOf(request: FeedRequest): TapeOptions {
  switch (request.type) {
    case "ccxt":
      return ofMarket(request);
    case "google_trends":
      return { source: request.type, isStampedHere: true, series: { name: request.name } };
    case "metrics":
      return { source: METRICS[request.metric].service, isStampedHere: true, series: { name: request.metric } };
    default:
      return { source: request.type, isStampedHere: request.type === "onchain" || request.type === "nitter" };
  }
}
