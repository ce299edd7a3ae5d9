import {
  baseOf,
  formatInterval,
  intervalOf,
  MAX_SYMBOLS,
  type MarketChannel,
  MODEL_TYPES,
  normaliseSymbol,
  Problem,
  parseSpec,
  quote,
  type StreamSpec,
} from "@tickweave/spec";
import { explain } from "./explain.ts";
import { indicatorsOf, withQualifiers } from "./indicators.ts";
import { type Markets, marketsOf } from "./markets.ts";
import { otherSourcesOf, subjectsOf } from "./other-sources.ts";
import { termsOf } from "./phrases.ts";
import { refusal, refuseUnknown } from "./refusal.ts";
import { rulesOf } from "./rules.ts";
import type { Term } from "./terms.ts";
import { wordsOf } from "./words.ts";

const MAX_SENTENCE_CHARS = 2000;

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
  return termsIn(sentence).flatMap((term) => (term.kind === "symbol" ? baseOf(term.symbol) : []));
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

type Timing = Pick<StreamSpec, "interval" | "bars">;

function timingOf(terms: readonly Term[]): Timing {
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

/** One model is called `next`. Several are called by their types. */
function modelsOf(terms: readonly Term[]): object {
  const types = MODEL_TYPES.filter((type) =>
    terms.some(({ kind, text }) => kind === "model" && text.toLowerCase() === type),
  );
  if (types.length <= 1) return { next: { type: types[0] ?? "logistic" } };
  return Object.fromEntries(types.map((type) => [type, { type }]));
}

function analyticsOf(terms: readonly Term[], { interval, bars }: Timing): object {
  const has = (wanted: Term["kind"]): boolean => terms.some(({ kind }) => kind === wanted);
  return {
    indicators: indicatorsOf(terms, bars ? null : intervalOf({ interval })),
    models: has("model") ? modelsOf(terms) : {},
    ...(has("signal") && { signal: true }),
  };
}

function marketSource(
  { symbols, exchanges, mode }: Markets,
  isOneOfSeveral: boolean,
  extras: readonly MarketChannel[],
): object {
  return {
    type: "ccxt",
    mode,
    channels: ["trades", "quotes", ...extras],
    ...(exchanges.length > 0 && { exchanges }),
    ...(isOneOfSeveral && { symbols }),
  };
}

/** Chain activity and gas have a coin of their own, which a sentence need not name. */
function impliedCoin(terms: readonly Term[]): string {
  const implied = terms.map((term) =>
    term.kind === "chain" || term.kind === "address"
      ? "SOL"
      : term.kind === "metrics" && /^gas_/.test(term.metrics[0] ?? "")
        ? "ETH"
        : null,
  );
  const coin = implied.find(Boolean);
  if (!coin) throw refusal("The sentence names no coin or pair.");
  return coin;
}

function specOf(given: readonly Term[]): object {
  const { terms, spec: rules } = rulesOf(withQualifiers(given));
  const timing = timingOf(terms);
  const has = (...kinds: Term["kind"][]): boolean => terms.some(({ kind }) => kinds.includes(kind));
  const sources = otherSourcesOf(terms);
  // A coin that is only the subject of posts or of chain activity is no market, unless nothing else is.
  const subjects = new Set([...subjectsOf(terms, "posts"), ...subjectsOf(terms, "chain")]);
  const others = terms.filter((term) => !subjects.has(term));
  const hasOwnMarket = others.some(({ kind }) => kind === "symbol");
  const implied: Term[] = has("symbol")
    ? []
    : [{ kind: "symbol", symbol: `${impliedCoin(terms)}/USDT`, isBare: true, text: "" }];
  const markets = marketsOf([...implied, ...(hasOwnMarket ? others : terms)]);
  const wantsPrices =
    hasOwnMarket ||
    has("price", "exchange", "indicator", "model", "signal", "field", "bars", "quote", "perpetual", "spot", "channel");
  const extras = terms.flatMap((term) => (term.kind === "channel" ? term.channel : []));
  return {
    symbols: markets.flatMap(({ symbols }) => symbols),
    ...timing,
    sources: [
      ...(wantsPrices ? markets.map((market) => marketSource(market, markets.length > 1, extras)) : []),
      ...sources,
    ],
    ...analyticsOf(terms, timing),
    ...rules,
    // Without a price in every window, each pause in trading would arm the alert again.
    ...(rules.alerts.some(({ when }) => when.includes("price_")) && { fill: "previous" }),
  };
}

function assumptionsOf(spec: StreamSpec, terms: readonly Term[]): string[] {
  const has = (...kinds: Term["kind"][]): boolean => terms.some(({ kind }) => kinds.includes(kind));
  const isBare = terms.some((term) => term.kind === "top" || (term.kind === "symbol" && term.isBare)) && !has("quote");
  return [
    !has("interval", "bars") && "the default interval",
    isBare && spec.sources.some(({ type }) => type === "ccxt") && "a coin with no pair is priced in USDT",
    terms.some((term) => term.kind === "channel" && term.channel !== "book") &&
      !has("perpetual") &&
      "a spot pair's derivative figures are those of its perpetual",
    spec.fill === "previous" && "a window without trades repeats the last price",
    Object.values(spec.indicators).some((options) => "anchor" in options) && "VWAP starts again each day, in UTC",
    has("top") && "the top coins are today's by market cap, without stablecoins and wrapped coins, and stay fixed",
    has("channel", "metrics", "trends") && spec.symbols.length > 1 && "what is asked for one symbol is given for all",
  ].filter((text) => typeof text === "string");
}

/**
 * Turns a request in words into a spec. It uses every word or refuses the sentence, so no part is dropped in silence.
 * `top` has the largest coins, as many as `topCountOf` gives.
 */
export function readSentence(sentence: string, top: readonly string[] = []): Reading {
  const terms = termsIn(sentence);
  refuseUnknown(terms);
  try {
    const spec = parseSpec(specOf(withTopCoins(terms, top)));
    return { spec, reasoning: explain(spec, assumptionsOf(spec, terms)) };
  } catch (error) {
    throw error instanceof Problem && error.code === "invalid_spec"
      ? refusal(`Cannot make a stream of ${quote(sentence)}: ${error.message}`)
      : error;
  }
}
