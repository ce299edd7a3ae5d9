import type { Market } from "@tickweave/sources";
import { formatInterval, type Interval, isMadeOf, Problem, type SeriesName, shortestMs, stepOf } from "@tickweave/spec";

/** The parts of one candle are held at once. */
export const MAX_PARTS = 100_000;

export function partsIn(interval: Interval, name: Pick<SeriesName, "interval">): number {
  return shortestMs(interval) / shortestMs(stepOf(name));
}

export function canBuild(interval: Interval, name: Pick<SeriesName, "interval">): boolean {
  return isMadeOf(interval, stepOf(name)) && partsIn(interval, name) <= MAX_PARTS;
}

/** The venue's intervals that `interval` can be built from, best first. There is at least one. */
export function basesOf({ exchange, symbol, intervals }: Market, interval: Interval): string[] {
  const bases = intervals.filter((base) => canBuild(interval, { interval: base }));
  if (bases.length > 0) return bases;
  const shortest = intervals.at(-1);
  const remedy = shortest ? `Use a multiple of ${shortest}.` : "Use another exchange.";
  throw new Problem(
    "invalid_request",
    `${exchange} has no candles of ${symbol} that make ${formatInterval(interval)}. ${remedy}`,
  );
}

/** For a market of which every base has proved to be off the grid. */
export function noneOnGrid({ exchange }: Market): Problem {
  return new Problem(
    "invalid_request",
    `The candles of ${exchange} do not start on UTC's boundaries. Use another exchange.`,
  );
}
