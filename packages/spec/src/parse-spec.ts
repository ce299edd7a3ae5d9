import { EXCHANGE_IDS, knownExchange } from "./exchanges.ts";
import { parseInterval, shortestMs } from "./interval.ts";
import { problemFromIssues } from "./problem.ts";
import { MAX_SYMBOLS, type SourceSpec } from "./source-spec.ts";
import { DEFAULT_INTERVAL_SEC, type StreamSpec, streamSpecSchema } from "./stream-spec.ts";
import { didYouMean, quote } from "./suggest.ts";
import { baseOf, normaliseSymbol } from "./symbol.ts";
import { validate } from "./validate.ts";

type Report = (path: string, message: string) => void;
type Timing = Pick<StreamSpec, "interval" | "interval_sec">;

const YEAR_MS = 366 * 86_400_000;

/** Checks a spec and normalises its symbols, exchanges and interval. `prefix` is where it stood in the request. */
export function parseSpec(input: unknown, prefix: string[] = []): StreamSpec {
  const { interval, interval_sec, ...given } = validate(streamSpecSchema, input, "invalid_spec", prefix);
  const issues: { path: string; message: string }[] = [];
  const report: Report = (path, message) => issues.push({ path: [...prefix, path].join("."), message });

  const sources = given.sources.map((source, index) => normaliseSource(source, `sources.${index}`, report));
  const symbols = given.symbols ? normaliseSymbols(given.symbols, "symbols", report) : symbolsOf(sources);
  if (symbols.length > MAX_SYMBOLS) report("sources", `A stream takes at most ${MAX_SYMBOLS} symbols.`);
  checkSources(sources, symbols, report);

  if (given.bars && (interval !== undefined || interval_sec !== undefined)) {
    report("bars", "A window closes on activity or on the clock. Remove `bars` or the interval.");
  }
  if (given.bars?.by === "trades" && !Number.isInteger(given.bars.size)) report("bars.size", "Give a whole number.");
  const timing = given.bars ? {} : normaliseTiming({ interval, interval_sec }, report);

  if (issues.length > 0) throw problemFromIssues("invalid_spec", issues);
  return { ...given, symbols, ...timing, sources };
}

function normaliseTiming({ interval: text, interval_sec: seconds }: Timing, report: Report): Timing {
  const path = text === undefined ? "interval_sec" : "interval";
  const interval =
    text === undefined ? { ms: Math.round((seconds ?? DEFAULT_INTERVAL_SEC) * 1e6) / 1000 } : parseInterval(text);
  if (!interval) {
    report(path, `${quote(text ?? "")} is not an interval. Write it like 250ms, 5s, 1m, 4h, 1d, 1w or 1M.`);
    return {};
  }
  const ms = shortestMs(interval);
  if (ms < 100 || ms > YEAR_MS) report(path, "An interval is at least 0.1 s and at most a year.");
  else if (!Number.isInteger(ms)) report(path, "An interval is a whole number of milliseconds.");
  if (text !== undefined && seconds !== undefined && !("ms" in interval && interval.ms / 1000 === seconds)) {
    report(path, "`interval` and `interval_sec` disagree. Give one of them.");
  }
  return "ms" in interval ? { interval_sec: interval.ms / 1000 } : { interval: `${interval.months}M` };
}

function normaliseSymbols(texts: readonly string[], path: string, report: Report): string[] {
  const symbols = texts.flatMap((text, index) => {
    const symbol = normaliseSymbol(text);
    if (!symbol) report(`${path}.${index}`, `${quote(text)} is not a symbol. Write it like BTC/USDT or BTC/USDT:USDT.`);
    return symbol ?? [];
  });
  return [...new Set(symbols)];
}

function normaliseSource(source: SourceSpec, path: string, report: Report): SourceSpec {
  if (source.type === "onchain") return { ...source, chain: "sol", event_types: [...new Set(source.event_types)] };
  const symbols = source.symbols && normaliseSymbols(source.symbols, `${path}.symbols`, report);
  if (source.type === "twitter") return symbols ? { ...source, symbols: [...new Set(symbols.map(baseOf))] } : source;
  if (source.type === "push") return symbols ? { ...source, symbols } : source;

  const { exchange, ...rest } = source;
  if (exchange !== undefined && source.exchanges) report(path, "Give `exchange` or `exchanges`, not both.");
  const exchanges = (exchange === undefined ? source.exchanges : [exchange])?.map((name, index) => {
    const id = knownExchange(name);
    const field = exchange === undefined ? `exchanges.${index}` : "exchange";
    if (!id) report(`${path}.${field}`, `${quote(name)} is not a ccxt exchange.${didYouMean(name, EXCHANGE_IDS)}`);
    return id ?? name;
  });
  return {
    ...rest,
    ...(symbols && { symbols }),
    ...(exchanges && { exchanges: [...new Set(exchanges)] }),
    channels: [...new Set(source.channels)],
  };
}

function symbolsOf(sources: readonly SourceSpec[]): string[] {
  const named = (...types: string[]): string[] =>
    sources.flatMap((source) => (types.includes(source.type) && "symbols" in source ? (source.symbols ?? []) : []));
  const markets = named("ccxt", "push");
  const symbols = markets.length > 0 ? markets : named("twitter").flatMap((coin) => normaliseSymbol(coin) ?? []);
  return symbols.length > 0 ? [...new Set(symbols)] : ["BTC/USDT"];
}

/** Refuses what would be ignored, or counted twice. */
function checkSources(sources: readonly SourceSpec[], symbols: readonly string[], report: Report): void {
  const taken = new Map<string, number>();
  const unfed = new Set(symbols);
  let hasMarketSource = false;
  sources.forEach((source, index) => {
    const fed = source.type === "ccxt" || source.type === "push" ? (source.symbols ?? symbols) : null;
    hasMarketSource ||= fed !== null;
    for (const symbol of fed ?? []) {
      unfed.delete(symbol);
      if (!symbols.includes(symbol)) report(`sources.${index}.symbols`, `Add ${symbol} to the stream's \`symbols\`.`);
    }
    const claims =
      source.type === "ccxt"
        ? (fed ?? []).flatMap((symbol) => (source.exchanges ?? ["default exchanges"]).map((id) => `${symbol} on ${id}`))
        : [`the ${source.type} source`];
    const twice = claims.find((claim) => taken.has(claim));
    if (twice) report(`sources.${index}`, `sources.${taken.get(twice)} already has ${twice}. Give it once.`);
    for (const claim of claims) taken.set(claim, index);
  });
  if (hasMarketSource && unfed.size > 0) {
    report("symbols", `No source feeds ${[...unfed].slice(0, 5).join(", ")}. Add it to a source's \`symbols\`.`);
  }
}
