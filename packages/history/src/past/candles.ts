import {
  type Candle,
  ceilTo,
  clip,
  didYouMean,
  EXCHANGE_IDS,
  formatInterval,
  holesIn,
  type Interval,
  Problem,
  quote,
  type Span,
  stepBy,
  windowEnd,
  windowStart,
} from "@tickweave/spec";
import type { Series } from "@tickweave/store";
import { type Answer, ending, type Gap, NOT_KNOWN_THEN } from "./answer.ts";
import { canBuild } from "./bases.ts";
import { Budget, type Payer } from "./budget.ts";
import { CandleSearch } from "./candle-search.ts";
import type { Parts } from "./parts.ts";

/** How far back a page that begins in a gap looks for the close to repeat. */
const FILL_LOOK_BACK = 1000;

export interface CandleQuery {
  readonly exchange: string;
  readonly symbol: string;
  readonly interval: Interval;
  /** Without it, the last `limit` windows before `to`. */
  readonly from?: number;
  readonly to?: number;
  /** The windows that a page spans. */
  readonly limit: number;
  readonly asOf?: number;
  readonly fill?: boolean;
}

export interface CandleAnswer extends Answer<Candle & { readonly filled?: true }> {
  /** A candle that ends after this is open. */
  readonly closedUntil: number;
}

/** The times that a query means. Imports under a name that is no exchange end where their files did. */
async function rangeOf(
  { clock, store }: Parts,
  payer: Payer,
  query: CandleQuery,
  own: readonly Series[],
): Promise<Span> {
  const { exchange, interval, from, to = Number.POSITIVE_INFINITY, limit, asOf = Number.POSITIVE_INFINITY } = query;
  let [first, last] = [0, Math.min(to, clock.now() + 1, Number.isFinite(asOf) ? windowStart(interval, asOf) : asOf)];
  if (!EXCHANGE_IDS.has(exchange)) {
    const usable = own.filter((series) => canBuild(interval, series));
    if (usable.length === 0) throw notImported(query, own);
    const spans = await Promise.all(
      usable.map((series) => store.history.covered(payer.tenantId, series, [0, clock.now()])),
    );
    first = Math.min(...spans.map((each) => each[0]?.[0] ?? last));
    last = Math.min(last, Math.max(...spans.map((each) => each.at(-1)?.[1] ?? 0)));
  }
  const end = ceilTo(interval, last);
  return [ceilTo(interval, Math.max(from ?? (stepBy(interval, end, -limit) || 0), first)), end];
}

function notImported({ exchange, symbol, interval }: CandleQuery, own: readonly Series[]): Problem {
  const held = own.map((series) => series.interval).join(", ");
  if (held)
    return new Problem(
      "invalid_request",
      `${symbol} was imported at ${held}, which does not make ${formatInterval(interval)}. Use a multiple.`,
    );
  const hint = didYouMean(exchange, EXCHANGE_IDS) || " GET /v1/imports lists your imports.";
  return new Problem(
    "unknown_market",
    `${quote(exchange)} is not an exchange, and you have imported no ${symbol} under that name.${hint}`,
  );
}

/** Reads the cache, then the database, then the venue, each for what is still missing. */
export async function readCandles(parts: Parts, payer: Payer, query: CandleQuery): Promise<CandleAnswer> {
  const { store, shelf, sources } = parts;
  const { exchange, symbol, interval, limit, asOf } = query;
  const budget = new Budget(parts, payer);
  const seriesOf = (name: string): Promise<Series[]> =>
    store.history.candleSeries(payer.tenantId, shelf.owner, exchange, name);
  const stored = await seriesOf(symbol);
  const own = stored.filter(({ owner }) => owner === payer.tenantId);
  const [from, end] = await rangeOf(parts, payer, query, own);
  const range: Span = [from, Math.min(end, stepBy(interval, from, limit) || end)];
  const search = new CandleSearch(parts, interval, range, budget, asOf);
  const look = async (): Promise<void> => {
    await search.inStore(stored);
    if (search.missing.length === 0 || !EXCHANGE_IDS.has(exchange) || (asOf !== undefined && stored.length > 0)) return;
    const market = await sources.market(exchange, symbol);
    if (market.symbol !== symbol) await search.inStore(await seriesOf(market.symbol));
    if (asOf === undefined && search.missing.length > 0) await search.atVenue(market);
  };
  const error = await look().catch((thrown: unknown) => thrown);
  const { to, cause = asOf === undefined ? undefined : NOT_KNOWN_THEN } = ending(range, search.covered, error);

  const closedUntil = Math.min(search.closedUntil, Math.max(budget.startMs, parts.clock.now()));
  const rows = to < range[1] ? search.candles.filter(({ ts }) => ts < to) : search.candles;
  const unknown = cause ? clip(search.missing, [from, to]) : [];
  const empty = emptySpans(rows, interval, [from, Math.min(to, windowStart(interval, closedUntil))], unknown);
  const gaps: Gap[] = [...empty.map((span) => ({ span })), ...unknown.map((span) => ({ span, cause }))];
  gaps.sort((a, b) => a.span[0] - b.span[0]);
  const answer = { rows, gaps, next: to < end ? to : null, closedUntil };
  return query.fill && empty.length > 0 ? filled(parts, payer, query, answer, from) : answer;
}

function emptySpans(rows: readonly Candle[], interval: Interval, range: Span, unknown: readonly Span[]): Span[] {
  const held: [number, number][] = [];
  for (const { ts } of rows) {
    const last = held.at(-1);
    if (last?.[1] === ts) last[1] = windowEnd(interval, ts);
    else held.push([ts, windowEnd(interval, ts)]);
  }
  return holesIn(range, [...held, ...unknown]);
}

/** Repeats the last close where the source has no candle. Time that is merely unknown is never filled, nor filled across. */
async function filled(
  parts: Parts,
  payer: Payer,
  query: CandleQuery,
  answer: CandleAnswer,
  from: number,
): Promise<CandleAnswer> {
  const { interval } = query;
  const closes = new Map(answer.rows.map(({ ts, close }) => [windowEnd(interval, ts), close]));
  if (answer.gaps[0]?.span[0] === from) {
    const before = await readCandles(parts, payer, {
      ...query,
      from: undefined,
      to: from,
      limit: FILL_LOOK_BACK,
      fill: false,
    }).catch(() => null);
    const last = before?.next === null ? before.rows.at(-1) : undefined;
    if (last && !before?.gaps.some(({ span, cause }) => cause && span[0] > last.ts)) closes.set(from, last.close);
  }
  const rows = [...answer.rows];
  for (const { span, cause } of answer.gaps) {
    const close = closes.get(span[0]);
    if (cause || close === undefined) continue;
    for (let ts = span[0]; ts < span[1]; ts = windowEnd(interval, ts))
      rows.push({ ts, open: close, high: close, low: close, close, volume: 0, filled: true });
  }
  return { ...answer, rows: rows.sort((a, b) => a.ts - b.ts) };
}
