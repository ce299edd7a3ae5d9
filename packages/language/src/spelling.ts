import { COIN_WORDS, nearest } from "@tickweave/spec";

/** Everyday words that are a slip away from a coin's name. */
const ORDINARY = new Set(
  "either other stella hedge theta optimist optimise optimize optimal ripples tethered polygons link links linked like line near dash once".split(
    " ",
  ),
);
const NAMES = COIN_WORDS.filter((word) => word.length >= 5);

/** The well-known coin that `word` looks like a slip for. A short word is too near to too many to tell. */
export function misspeltCoin(word: string): string | undefined {
  const lower = word.toLowerCase().replace(/['’]s$/, "");
  if (lower.length < 5 || ORDINARY.has(lower) || NAMES.includes(lower)) return undefined;
  return nearest(
    lower,
    NAMES.filter((name) => name[0] === lower[0]),
    1,
    lower.length >= 8 ? 2 : 1,
  )[0];
}
