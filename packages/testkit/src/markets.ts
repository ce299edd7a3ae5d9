import type { DoubleCandle } from "./exchanges/double.ts";
import { seededRandom } from "./random.ts";

export const MARKET_START_MS = Date.UTC(2024, 0, 1);

export interface Planted {
  readonly length: number;
  readonly seed?: number;
  readonly stepMs?: number;
  readonly startMs?: number;
  /** The chance that the next candle rises, from the log returns so far. Default: a coin toss. */
  readonly chanceUp?: (returns: readonly number[]) => number;
}

/** A made-up market. The sizes of its moves, its wicks and its volumes say nothing of its future. */
export function plantedCandles({
  length,
  seed = 1,
  stepMs = 3_600_000,
  startMs = MARKET_START_MS,
  chanceUp,
}: Planted): DoubleCandle[] {
  const random = seededRandom(seed);
  const returns: number[] = [];
  let close = 1000;
  return Array.from({ length }, (_, at) => {
    const open = close;
    const move = (random() < (chanceUp?.(returns) ?? 0.5) ? 1 : -1) * (0.002 + random() * 0.004);
    returns.push(move);
    close = Number((open * Math.exp(move)).toPrecision(9));
    const [high, low] = [Math.max(open, close) * (1 + random() / 1000), Math.min(open, close) * (1 - random() / 1000)];
    return [startMs + at * stepMs, open, high, low, close, 1 + random()];
  });
}

/** The next candle goes the way of the one `back` before it, with this chance. */
export function echo(back: number, chance = 0.85): (returns: readonly number[]) => number {
  return (returns) => (returns.length < back ? 0.5 : (returns.at(-back) ?? 0) > 0 ? chance : 1 - chance);
}

export function csvOf(candles: readonly DoubleCandle[]): string {
  return `timestamp,open,high,low,close,volume\n${candles.join("\n")}\n`;
}
