import { COIN_WORDS, didYouMean, EXCHANGE_IDS, Problem, quote } from "@tickweave/spec";
import { VOCABULARY } from "./phrases.ts";
import type { Term } from "./terms.ts";

const EXAMPLE = 'For example: "BTC price + tweets every 5s" or "eth and solana on kraken each minute".';

export function refusal(cause: string): Problem {
  return new Problem("unreadable_sentence", `${cause} ${EXAMPLE}`);
}

/** Quotes each run of words that the grammar does not know. */
export function refuseUnknown(terms: readonly Term[]): void {
  const runs: string[] = [];
  terms.forEach(({ kind, text }, index) => {
    if (kind === "unknown") runs.push(terms[index - 1]?.kind === "unknown" ? `${runs.pop()} ${text}` : text);
  });
  const [first] = runs;
  if (first === undefined) return;
  const near = first.length > 3 ? didYouMean(first, [...VOCABULARY, ...COIN_WORDS, ...EXCHANGE_IDS]) : "";
  const hint = near || " Write a less known coin as $TICKER or as a pair, and anything else in a JSON spec.";
  throw refusal(`Cannot read ${runs.slice(0, 8).map(quote).join(", ")}.${hint}`);
}
