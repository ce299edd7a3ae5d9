import type { Market, Sources } from "@tickweave/sources";
import {
  type CollectList,
  type Interval,
  notATimeframe,
  notAVenue,
  Problem,
  readTimeframe,
  readVenue,
} from "@tickweave/spec";

export interface MydpPath {
  readonly exchange: string;
  readonly symbol: string;
  readonly timeframe: string;
}

/** The market that a name of MyDP's means. `collect` gives the aliases. */
export function namedMarket(
  { sources, collect }: { sources: Pick<Sources, "market">; collect: CollectList },
  { exchange, symbol }: Omit<MydpPath, "timeframe">,
): Promise<Market> {
  const venue = readVenue(exchange);
  if (!venue) throw new Problem("unknown_market", notAVenue(exchange));
  const isSame = (a: string, b: string): boolean => a.toUpperCase() === b.toUpperCase();
  const entries = collect.flatMap((entry) => (isSame(entry.exchange, exchange) ? entry.symbols : []));
  const entry =
    entries.find((each) => isSame(each.symbol, symbol)) ??
    entries.find(({ aliases }) => aliases.some((alias) => isSame(alias, symbol)));
  return sources.market(venue.exchange, entry?.symbol ?? symbol.slice(0, 80), venue.type);
}

export function namedInterval(timeframe: string): Interval {
  const interval = readTimeframe(timeframe);
  if (!interval) throw new Problem("invalid_request", notATimeframe(timeframe));
  return interval;
}
