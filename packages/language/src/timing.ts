import { type Interval, parseInterval } from "@tickweave/spec";
import type { PhraseReader } from "./terms.ts";
import { wordSet } from "./words.ts";

const LEAD_INS = wordSet("every each per once");
const COUNTS = new Map(
  Object.entries({
    a: 1,
    an: 1,
    other: 2,
    half: 0.5,
    one: 1,
    two: 2,
    three: 3,
    four: 4,
    five: 5,
    six: 6,
    seven: 7,
    eight: 8,
    nine: 9,
    ten: 10,
    twelve: 12,
    fifteen: 15,
    twenty: 20,
    thirty: 30,
    sixty: 60,
  }),
);
const UNITS: readonly (readonly [RegExp, string])[] = [
  [/^(ms|msecs?|millis|milliseconds?)$/i, "ms"],
  [/^(s|secs?|seconds?)$/i, "s"],
  [/^M$/, "M"],
  [/^(m|mins?|minutes?)$/i, "m"],
  [/^(h|hrs?|hours?)$/i, "h"],
  [/^(d|days?)$/i, "d"],
  [/^(w|wks?|weeks?)$/i, "w"],
  [/^(mo|months?)$/i, "M"],
];
const ADVERBS = new Map(Object.entries({ minutely: "1m", hourly: "1h", daily: "1d", weekly: "1w", monthly: "1M" }));
/** After these, a length of time is a span, such as "for 5 minutes", and not an interval. */
const SPANS = /^(for|in|from|over|of)$/i;

export function countOf(word: string | undefined): number | undefined {
  return word !== undefined && /^[\d,]*\.?\d+$/.test(word) ? Number(word.replaceAll(",", "")) : undefined;
}

/** A count in digits or in a word. */
export function numberWord(word: string | undefined): number | undefined {
  return countOf(word) ?? COUNTS.get(word ?? "");
}

function lengthOf(count: number, unitWord: string | undefined): Interval | null {
  const unit = UNITS.find(([pattern]) => pattern.test(unitWord ?? ""))?.[1];
  return unit === undefined ? null : parseInterval(`${count}${unit}`);
}

/** "every 5s", "each minute", "5-minute", "hourly", "every half an hour", "every 100 trades". */
export const readTiming: PhraseReader = (words, before) => {
  const named = parseInterval(ADVERBS.get(words[0]?.lower ?? "") ?? "");
  if (named) return [{ kind: "interval", interval: named }, 1];

  let at = 0;
  while (LEAD_INS.has(words[at]?.lower ?? "")) at += 1;
  const isLed = at > 0;
  const [, joinedCount = "", joinedUnit] = /^([\d,.]+|[a-z]+(?=-))-?([a-z]+)$/i.exec(words[at]?.text ?? "") ?? [];
  const countWord = (joinedUnit ? joinedCount : words[at]?.text)?.toLowerCase();
  const count = numberWord(countWord);
  if (count === undefined && !isLed) return null;
  if (count !== undefined && !joinedUnit)
    at += countWord === "half" && /^an?$/.test(words[at + 1]?.lower ?? "") ? 2 : 1;
  const unit = joinedUnit ?? words[at]?.text;

  if (/^(trade|tick)s?$/i.test(unit ?? "") && !/^an?$/.test(countWord ?? ""))
    return [{ kind: "bars", trades: count ?? 1 }, at + 1];
  // "5M" is more likely minutes than months, and in a sentence of capitals so is any count.
  const isShouted = [...before, ...words.slice(0, at)].some(({ text }) =>
    /^(EVERY|EACH|PRICES?|ON|AND|WITH)$/.test(text),
  );
  if (unit === "M" && (isShouted || 12 % (count ?? 1) !== 0))
    return [{ kind: "doubt", question: "may be minutes or months. Spell the unit out." }, at + 1];
  const interval = lengthOf(count ?? 1, unit);
  if (!interval) return null;
  const isSpan =
    !isLed &&
    SPANS.test(before.at(-1)?.text ?? "") &&
    !/^(candle|bar|window|interval)s?$/.test(words[at + 1]?.lower ?? "");
  return [isSpan ? { kind: "unknown" } : { kind: "interval", interval }, at + 1];
};
