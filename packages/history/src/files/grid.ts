import { type Interval, shortestMs, windowStart } from "@tickweave/spec";

const MINUTE_MS = 60_000;
const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
const USUAL_MINUTES = [1, 3, 5, 15, 30, 60, 120, 240, 360, 480, 720, 1440, 10_080];
/** Fewer gaps than this may all be holes. */
const FEW = 10;

/** Where a file's candles start. */
export interface Grid {
  readonly step: Interval;
  /** How long after a window of UTC each starts. */
  readonly offsetMs: number;
  /** What to take from a row's time to get its start, where the file gives its end. */
  startOf(ts: number): number;
}

function commonest(values: readonly number[]): number | undefined {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || a[0] - b[0])[0]?.[0];
}

function divisorOf(a: number, b: number): number {
  return b === 0 ? a : divisorOf(b, a % b);
}

/** The distances between the neighbours among `times`. Clocks that change make a day an hour longer or shorter. */
export function gapsOf(times: readonly number[]): number[] {
  const sorted = [...new Set(times)].sort((a, b) => a - b);
  const gaps = sorted.slice(1).map((ts, index) => ts - (sorted[index] ?? 0));
  const isDaily = gaps.every((gap) => gap >= DAY_MS - HOUR_MS);
  return gaps.map((gap) =>
    isDaily && (gap + HOUR_MS) % DAY_MS <= 2 * HOUR_MS ? Math.round(gap / DAY_MS) * DAY_MS : gap,
  );
}

/** The interval that nine in ten gaps are multiples of. `expected` settles it where there are too few to tell. */
export function stepAmong(gaps: readonly number[], expected: Interval | undefined): Interval | undefined {
  let ms = commonest(gaps);
  if (ms === undefined) return expected;
  const months = Math.round(ms / (30.44 * DAY_MS));
  if (months > 0 && Math.abs(ms - months * 30.44 * DAY_MS) <= 2.5 * DAY_MS) return { months };
  for (let odd = gaps; ms > 1; ms = divisorOf(ms, commonest(odd) ?? 1)) {
    const step: number = ms;
    odd = gaps.filter((gap) => gap % step !== 0);
    if (odd.length <= gaps.length / 10 || (odd.length === 1 && gaps.length > 2)) break;
  }
  const mayBeHoles = gaps.length < FEW && !USUAL_MINUTES.includes(ms / MINUTE_MS);
  return mayBeHoles && expected && "ms" in expected && ms % expected.ms === 0 ? expected : { ms };
}

/** How far `ts` is from the nearest start of a window. */
function offsetOf(step: Interval, ts: number): number {
  return ts - windowStart(step, ts + Math.floor(shortestMs(step) / 2));
}

export function gridOf(step: Interval, times: readonly number[], isTimedAtClose: boolean): Grid {
  const offsetMs = commonest(times.map((ts) => offsetOf(step, ts))) ?? 0;
  // 23:59:59 and 23:59:59.999 are the last instants of a candle, whatever their column is called.
  const shortMs = [1, 1000].find((ms) => shortestMs(step) >= MINUTE_MS && (offsetMs + ms) % MINUTE_MS === 0) ?? 0;
  if (shortMs === 0 && !isTimedAtClose) return { step, offsetMs, startOf: (ts) => ts };
  const startOf = (ts: number): number => {
    const offset = offsetOf(step, ts + shortMs);
    return windowStart(step, ts + shortMs - offset - 1) + offset;
  };
  return { step, offsetMs: offsetMs + shortMs, startOf };
}

/** A candle of a day or more may move by an hour when the clocks change. */
export function isOnGrid({ step, offsetMs }: Grid, start: number): boolean {
  const drift = Math.abs(offsetOf(step, start - offsetMs));
  return drift === 0 || (shortestMs(step) > HOUR_MS && drift === HOUR_MS);
}
