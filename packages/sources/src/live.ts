import type { Clock } from "@tickweave/clock";
import type { FeedSink } from "@tickweave/spec";
import type { ExchangeSettings } from "./ccxt/exchange.ts";
import { Venue } from "./ccxt/venue.ts";
import type { Feed, FeedRequest, Sources } from "./source.ts";

/** The real outside world. */
export function liveSources(clock: Clock, exchanges: Readonly<Record<string, ExchangeSettings>>): Sources {
  const venues = new Map<string, Venue>();
  return {
    simulated: false,
    open(request: FeedRequest, sink: FeedSink): Feed {
      if (request.type !== "ccxt") {
        const cause = `This server has no live ${request.type} connector. Push such records, or start it with --demo.`;
        sink.setState("down", clock.now(), cause);
        return { pulse: null, close() {} };
      }
      const venue =
        venues.get(request.exchange) ?? new Venue(request.exchange, exchanges[request.exchange] ?? {}, clock);
      venues.set(request.exchange, venue);
      return venue.open(request, sink);
    },
  };
}
