import { baseOf, nearest } from "@tickweave/spec";
import type { MarketInterface } from "ccxt";

/** The market that has this id on its venue. A spot market and a contract may share one. */
export function marketWithId(markets: readonly MarketInterface[], id: string): MarketInterface | undefined {
  const candidates = markets.filter((market) => market.id?.toUpperCase() === id.toUpperCase());
  return candidates.find(({ spot }) => spot) ?? candidates[0];
}

/** The market that a symbol means on a venue, by the venue's own list. */
export function findMarket(markets: readonly MarketInterface[], symbol: string): MarketInterface | undefined {
  const exact = markets.find((market) => market.symbol.toUpperCase() === symbol);
  if (exact) return exact;
  const candidates = symbol.includes("/")
    ? markets.filter(
        (market) => market.swap && `${market.base}/${market.quote}` === symbol && !markets.some(({ spot }) => spot),
      )
    : markets.filter(
        (market) =>
          (market.spot || market.swap) && [market.id?.toUpperCase(), market.base + market.quote].includes(symbol),
      );
  return candidates.find(({ spot }) => spot) ?? candidates[0];
}

export function notListed(exchange: string, markets: readonly MarketInterface[], symbol: string): string {
  const listed = markets.filter(({ active, option }) => active !== false && !option).map((market) => market.symbol);
  const sameCoin = listed.filter((candidate) => baseOf(candidate) === baseOf(symbol));
  const closest = nearest(symbol, sameCoin.length > 0 ? sameCoin : listed, 3, Number.POSITIVE_INFINITY);
  return `${exchange} does not list ${symbol}.${closest.length > 0 ? ` The nearest it lists: ${closest.join(", ")}.` : ""}`;
}
