import { type Candle, type Interval, windowStart } from "@tickweave/spec";
import { Sum, tidy } from "./sum.ts";

/** One candle from those that make it up, in time order. A figure that one of them lacks is unknown. */
export function mergeCandles(ts: number, parts: readonly Candle[]): Candle | null {
  const [first, last] = [parts[0], parts.at(-1)];
  if (!first || !last) return null;
  if (parts.length === 1) return first.ts === ts ? first : { ...first, ts };
  let { high, low } = first;
  let volume: Sum | null = new Sum();
  for (const part of parts) {
    high = high === null || part.high === null ? null : Math.max(high, part.high);
    low = low === null || part.low === null ? null : Math.min(low, part.low);
    if (part.volume === null) volume = null;
    else volume?.add(part.volume);
  }
  return { ts, open: first.open, high, low, close: last.close, volume: volume && tidy(volume.total) };
}

/** Candles of `interval` from finer ones in time order. */
export function resample(candles: readonly Candle[], interval: Interval): Candle[] {
  const built: Candle[] = [];
  for (let from = 0, to = 0; from < candles.length; from = to) {
    const start = windowStart(interval, candles[from]?.ts ?? 0);
    while (to < candles.length && windowStart(interval, candles[to]?.ts ?? 0) === start) to++;
    const candle = mergeCandles(start, candles.slice(from, to));
    if (candle) built.push(candle);
  }
  return built;
}
