import {
  baseOf,
  formatInterval,
  intervalOf,
  type ParsedSentence,
  Problem,
  parseSpec,
  quote,
  type StreamSpec,
} from "@tickweave/spec";
import { type Markets, marketsOf } from "./markets.ts";
import { termsOf } from "./phrases.ts";
import { refusal, refuseUnknown } from "./refusal.ts";
import type { Term } from "./terms.ts";
import { wordsOf } from "./words.ts";

const MAX_SENTENCE_CHARS = 2000;

/** The list of coins that begins next to `index` and runs in the direction of `step`. */
function coinsBeside(terms: readonly Term[], index: number, step: 1 | -1): Term[] {
  const coins: Term[] = [];
  for (
    let at = index + step;
    terms[at]?.kind === "symbol" || (terms[at]?.kind === "and" && coins.length > 0);
    at += step
  ) {
    coins.push(...terms.slice(at, at + 1).filter(({ kind }) => kind === "symbol"));
  }
  return step === 1 ? coins : coins.reverse();
}

/** The coins in "ETH tweets", "tweets about ETH" or "Solana transactions". They need not be markets. */
function subjectsOf(terms: readonly Term[], kind: "posts" | "chain"): Term[] {
  return terms.flatMap((term, index) => {
    if (term.kind !== kind) return [];
    const next = terms[index + 1];
    const isNamedAfter = next?.kind === "about" || (kind === "chain" && next?.text.toLowerCase() === "on");
    return isNamedAfter
      ? coinsBeside(terms, index + 1, 1)
      : coinsBeside(terms, index, -1).slice(kind === "chain" ? -1 : 0);
  });
}

function coinsOf(terms: readonly Term[]): string[] {
  return [...new Set(terms.flatMap((term) => (term.kind === "symbol" ? baseOf(term.symbol) : [])))];
}

function timingOf(terms: readonly Term[]): object {
  const timings = new Map<string, Term>();
  for (const term of terms) {
    if (term.kind === "interval") timings.set(formatInterval(term.interval), term);
    else if (term.kind === "bars") timings.set(String(term.trades), term);
  }
  const [only, other] = timings.values();
  if (only && other)
    throw refusal(
      `${quote(only.text)} and ${quote(other.text)} are two intervals. A stream has one, so create two streams.`,
    );
  if (only?.kind === "bars") return { bars: { by: "trades", size: only.trades } };
  return only?.kind === "interval" ? { interval: formatInterval(only.interval) } : {};
}

function analyticsOf(terms: readonly Term[]): object {
  const indicators = terms.flatMap((term) =>
    term.kind === "indicator"
      ? [
          [
            `${term.type}${term.period ?? ""}`,
            { type: term.type, ...(term.period !== undefined && { period: term.period }) },
          ],
        ]
      : [],
  );
  const isScored = terms.some(({ kind }) => kind === "model");
  return { indicators: Object.fromEntries(indicators), models: isScored ? { next: { type: "logistic" } } : {} };
}

function marketSource({ symbols, exchanges, mode }: Markets, _: number, all: readonly Markets[]): object {
  return { type: "ccxt", mode, ...(exchanges.length > 0 && { exchanges }), ...(all.length > 1 && { symbols }) };
}

function specOf(terms: readonly Term[]): object {
  const has = (...kinds: Term["kind"][]): boolean => terms.some(({ kind }) => kinds.includes(kind));
  const posted = subjectsOf(terms, "posts");
  const chained = subjectsOf(terms, "chain");
  const otherChain = chained.find((term) => coinsOf([term])[0] !== "SOL");
  if (otherChain)
    throw refusal(
      `Cannot follow the chain of ${quote(otherChain.text)}: chain activity is Solana's. Say "+ Solana transactions".`,
    );

  // A coin that is only the subject of posts or of chain activity is no market, unless nothing else is.
  const others = terms.filter((term) => !posted.includes(term) && !chained.includes(term));
  const hasOwnMarket = others.some(({ kind }) => kind === "symbol");
  if (!has("symbol")) throw refusal("The sentence names no coin or pair.");
  const markets = marketsOf(hasOwnMarket ? others : terms);
  const wantsPrices =
    hasOwnMarket || has("price", "exchange", "indicator", "model", "bars", "quote", "perpetual", "spot");
  return {
    symbols: markets.flatMap(({ symbols }) => symbols),
    ...timingOf(terms),
    sources: [
      ...(wantsPrices ? markets.map(marketSource) : []),
      ...(has("posts") ? [{ type: "twitter", ...(posted.length > 0 && { symbols: coinsOf(posted) }) }] : []),
      ...(has("chain") ? [{ type: "onchain" }] : []),
    ],
    ...analyticsOf(terms),
  };
}

function explain(spec: StreamSpec, terms: readonly Term[]): string {
  const sources = spec.sources.map((source) => {
    if (source.type === "twitter") return `posts about ${(source.symbols ?? spec.symbols.map(baseOf)).join(", ")}`;
    if (source.type !== "ccxt") return "Solana chain activity";
    const venues = source.exchanges?.join(source.mode === "merge" ? " and " : ", else ") ?? "the default exchanges";
    return `${(source.symbols ?? spec.symbols).join(", ")} from ${venues}${source.mode === "merge" ? ", merged" : ""}`;
  });
  const isAssumed = !spec.bars && !terms.some(({ kind }) => kind === "interval");
  const timing = spec.bars ? `${spec.bars.size} trades` : formatInterval(intervalOf(spec));
  const added = [
    ...Object.keys(spec.indicators).map((name) => `indicators.${name}`),
    ...Object.keys(spec.models).map((name) => `models.${name}`),
  ];
  return `Reads ${sources.join("; ")}. One event every ${timing}${isAssumed ? ", the default" : ""}.${added.length > 0 ? ` Adds ${added.join(", ")}.` : ""}`;
}

/** Turns a request in words into a spec. It uses every word or refuses the sentence, so no part is dropped in silence. */
export function readSentence(sentence: string): ParsedSentence & { spec: StreamSpec } {
  if (sentence.length > MAX_SENTENCE_CHARS)
    throw refusal(`A sentence has at most ${MAX_SENTENCE_CHARS} characters. Use a JSON spec for more.`);
  const terms = termsOf(wordsOf(sentence));
  refuseUnknown(terms);
  try {
    const spec = parseSpec(specOf(terms));
    return { spec, reasoning: explain(spec, terms) };
  } catch (error) {
    throw error instanceof Problem && error.code === "invalid_spec"
      ? refusal(`Cannot make a stream of ${quote(sentence)}: ${error.message}`)
      : error;
  }
}
