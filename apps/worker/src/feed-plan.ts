import type { FeedRequest } from "@tickweave/sources";
import { baseOf, type CcxtSourceSpec, type SourceSpec, type StreamSpec } from "@tickweave/spec";

/** Ways to get the same data, best first. Each is a list of feeds, of which the first is the one that must work. */
export type Alternatives = readonly (readonly FeedRequest[])[];

/** With a contract `market_type`, a plain pair means its perpetual. */
function marketSymbol(symbol: string, { market_type: type = "spot" }: CcxtSourceSpec): string {
  const [base, quote] = symbol.split("/");
  if (type === "spot" || symbol.includes(":") || quote === undefined) return symbol;
  return `${symbol}:${type === "inverse" || (quote === "USD" && type !== "linear") ? base : quote}`;
}

function planSource(
  source: SourceSpec,
  symbol: string,
  spec: StreamSpec,
  defaultExchanges: readonly string[],
): Alternatives[] {
  switch (source.type) {
    case "ccxt": {
      if (source.symbols && !source.symbols.includes(symbol)) return [];
      const channels = (["trades", "quotes"] as const).filter((channel) => source.channels.includes(channel));
      const routes = (source.exchanges ?? defaultExchanges).map((exchange) =>
        channels.map(
          (channel): FeedRequest => ({ type: "ccxt", exchange, symbol: marketSymbol(symbol, source), channel }),
        ),
      );
      return source.mode === "merge" ? routes.map((route) => [route]) : [routes];
    }
    case "twitter": {
      // Posts about a coin that is not one of the stream's count for all of its symbols.
      const isOthers = (coin: string): boolean =>
        coin !== baseOf(symbol) && spec.symbols.some((other) => baseOf(other) === coin);
      return (source.symbols ?? [baseOf(symbol)])
        .filter((coin) => !isOthers(coin))
        .map((coin) => [[{ type: "twitter", coin }]]);
    }
    case "onchain":
      return source.event_types.map((eventType) => [[{ type: "onchain", chain: source.chain, eventType }]]);
    case "push":
      return [];
  }
}

/** The outside feeds of one symbol of a stream. */
export function planFeeds(spec: StreamSpec, symbol: string, defaultExchanges: readonly string[]): Alternatives[] {
  return spec.sources.flatMap((source) => planSource(source, symbol, spec, defaultExchanges));
}
