import { type Interval, parseInterval, shortestMs } from "./interval.ts";
import { quote } from "./suggest.ts";

const UNITS: readonly (readonly [RegExp, string])[] = [
  [/^(mo|mon|months?)$/, "M"],
  [/^(mins?|minutes?|)$/, "m"],
  [/^hours?$/, "h"],
  [/^days?$/, "d"],
  [/^weeks?$/, "w"],
];

/** An interval from a second to a year, also as venues spell it: `4hour`, `Hour4`, or `240` for minutes. */
export function readTimeframe(text: string): Interval | null {
  const [, before = "", count, after = ""] = /^([a-z]*)(\d{1,6}) ?([a-z]*)$/i.exec(text.trim()) ?? [];
  const unit = UNITS.find(([pattern]) => pattern.test((before + after).toLowerCase()))?.[1] ?? after;
  const interval = parseInterval(`${count}${unit}`);
  const ms = interval ? shortestMs(interval) : 0;
  return ms >= 1000 && ms % 1000 === 0 && ms <= 366 * 86_400_000 ? interval : null;
}

export function notATimeframe(text: string): string {
  return `${quote(text)} is not an interval from 1s to a year. Write it like 1m, 4h, 1d, 1w or 1M.`;
}
