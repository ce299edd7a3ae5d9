import { MAX_SYMBOLS, normaliseSymbol, Problem, parseSpec, quote, type StreamSpec } from "@tickweave/spec";
import { assumptionsOf, draftOf } from "./draft.ts";
import { explain } from "./explain.ts";
import { termsOf } from "./phrases.ts";
import { refusal, refuseUnknown } from "./refusal.ts";
import { coinsOf, type Term } from "./terms.ts";
import { wordsOf } from "./words.ts";

const MAX_SENTENCE_CHARS = 2000;
/** The names of indicators that are "of" one another grow with each step, and each cause repeats one. */
const MAX_CAUSE_CHARS = 1000;

export interface Reading {
  readonly spec: StreamSpec;
  /** What was understood and what was assumed. */
  readonly reasoning: string;
}

function termsIn(sentence: string): Term[] {
  if (sentence.length > MAX_SENTENCE_CHARS)
    throw refusal(`A sentence has at most ${MAX_SENTENCE_CHARS} characters. Use a JSON spec for more.`);
  return termsOf(wordsOf(sentence));
}

/** How many of the largest coins a sentence asks for. */
export function topCountOf(sentence: string): number {
  const count = Math.max(0, ...termsIn(sentence).map((term) => (term.kind === "top" ? term.count : 0)));
  if (count > MAX_SYMBOLS) throw refusal(`A stream takes at most ${MAX_SYMBOLS} coins.`);
  return count;
}

export function coinsNamedIn(sentence: string): string[] {
  return coinsOf(termsIn(sentence));
}

function withTopCoins(terms: readonly Term[], top: readonly string[]): Term[] {
  return terms.flatMap((term): Term[] => {
    if (term.kind !== "top") return [term];
    if (top.length < term.count)
      throw refusal(
        `Cannot find ${quote(term.text)}: ${top.length === 0 ? "no ranking is at hand" : `the ranking has ${top.length}`}. Name the coins.`,
      );
    return top
      .slice(0, term.count)
      .map((coin) => ({ kind: "symbol", symbol: normaliseSymbol(`${coin}/USDT`) ?? coin, isBare: true, text: coin }));
  });
}

/**
 * Turns a request in words into a spec. It uses every word or refuses the sentence, so no part is dropped in silence.
 * `top` has the largest coins, as many as `topCountOf` gives.
 */
export function readSentence(sentence: string, top: readonly string[] = []): Reading {
  const terms = termsIn(sentence);
  refuseUnknown(terms);
  try {
    const spec = parseSpec(draftOf(withTopCoins(terms, top)));
    return { spec, reasoning: explain(spec, assumptionsOf(spec, terms)) };
  } catch (error) {
    if (!(error instanceof Problem) || error.code !== "invalid_spec") throw error;
    const { message } = error;
    const cause = message.length > MAX_CAUSE_CHARS ? `${message.slice(0, MAX_CAUSE_CHARS)}…` : message;
    throw refusal(`Cannot make a stream of ${quote(sentence)}: ${cause}`);
  }
}
