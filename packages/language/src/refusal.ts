import { COIN_WORDS, didYouMean, EXCHANGE_IDS, Problem, quote } from "@tickweave/spec";
import { VOCABULARY } from "./phrases.ts";
import { misspeltCoin } from "./spelling.ts";
import type { Term } from "./terms.ts";

const EXAMPLE = 'For example: "BTC price + tweets every 5s" or "eth and solana on kraken each minute".';

/** The grammar has met words that it does not know, which a language model might. Its other refusals are final. */
export class UnknownWords extends Problem {}

export function refusal(cause: string): Problem {
  return new Problem("unreadable_sentence", `${cause} ${EXAMPLE}`);
}

/** Quotes each run of words that the grammar does not know. */
export function refuseUnknown(terms: readonly Term[]): void {
  const doubt = terms.find((term) => term.kind === "doubt");
  if (doubt) throw refusal(`${quote(doubt.text)} ${doubt.question}`);
  const runs: string[] = [];
  terms.forEach(({ kind, text }, index) => {
    if (kind !== "unknown") return;
    // A model would pick a coin, and people trade on the result. So this one is left to the user.
    const coin = misspeltCoin(text);
    if (coin)
      throw refusal(
        `Cannot read ${quote(text)}. Did you mean ${quote(coin)}? If it is another coin, write it as $TICKER.`,
      );
    runs.push(terms[index - 1]?.kind === "unknown" ? `${runs.pop()} ${text}` : text);
  });
  const [first] = runs;
  if (first === undefined) return;
  const known = first.length > 3 ? [...VOCABULARY, ...COIN_WORDS, ...EXCHANGE_IDS] : COIN_WORDS;
  const near =
    first.length > 2
      ? didYouMean(
          first,
          known.filter((word) => word[0] === first[0]?.toLowerCase()),
        )
      : "";
  const hint = near || " Write a less known coin as $TICKER or as a pair, and anything else in a JSON spec.";
  throw new UnknownWords(
    "unreadable_sentence",
    `Cannot read ${runs.slice(0, 8).map(quote).join(", ")}.${hint} ${EXAMPLE}`,
  );
}
