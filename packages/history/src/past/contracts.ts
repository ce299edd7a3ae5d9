import {
  clip,
  type HistoryRows,
  holesIn,
  perpetualOf,
  type SeriesName,
  type Span,
  type Stretch,
  stepOf,
} from "@tickweave/spec";
import { type Answer, ending, NOT_KNOWN_THEN } from "./answer.ts";
import { Budget, type Payer } from "./budget.ts";
import type { Parts } from "./parts.ts";
import { chunkMsOf } from "./shelf.ts";
import { knownAt } from "./versions.ts";

export type ContractKind = "funding" | "liquidations";

const CHUNKS_IN_A_PAGE = 12;
const DEFAULT_SPAN_MS = { funding: 30 * 86_400_000, liquidations: 3_600_000 };

export interface ContractQuery<Kind extends ContractKind> {
  readonly kind: Kind;
  readonly exchange: string;
  readonly symbol: string;
  readonly from?: number;
  readonly to?: number;
  readonly limit: number;
  readonly asOf?: number;
}

/** Funding or liquidations, by the same way as candles. A plain pair means its perpetual. */
export async function readContract<Kind extends ContractKind>(
  parts: Parts,
  payer: Payer,
  { kind, exchange, symbol: given, limit, asOf, ...asked }: ContractQuery<Kind>,
): Promise<Answer<HistoryRows[Kind]>> {
  const { shelf, fetcher, store, sources } = parts;
  const budget = new Budget(parts, payer);
  const symbol = perpetualOf(given);
  const end = Math.min(asked.to ?? budget.startMs, asOf ?? budget.startMs, budget.startMs);
  const from = asked.from ?? Math.max(end - DEFAULT_SPAN_MS[kind], 0);
  const nameOf = (each: string): SeriesName<Kind> => ({ kind, exchange, symbol: each, interval: "" });
  const range: Span = [from, Math.max(Math.min(end, from + CHUNKS_IN_A_PAGE * chunkMsOf(nameOf(symbol))), from)];
  const stored = async (name: SeriesName<Kind>): Promise<Stretch<HistoryRows[Kind]>> =>
    asOf === undefined
      ? shelf.read(name, range)
      : knownAt(await store.history.read(shelf.owner, name, range), range, stepOf(name), asOf);

  let found = await stored(nameOf(symbol));
  const look = async (): Promise<unknown> => {
    if (holesIn(range, found.covered).length === 0 || (asOf !== undefined && found.covered.length > 0))
      return undefined;
    const market = await sources.market(exchange, symbol, "swap");
    const name = nameOf(market.symbol);
    const fetched = asOf === undefined ? await fetcher.read(market, name, range, budget) : null;
    found = fetched ?? (await stored(name));
    return fetched?.error;
  };
  const error = await look().catch((thrown: unknown) => thrown);
  const { to: reached, cause = NOT_KNOWN_THEN } = ending(range, found.covered, error);
  const to = Math.min(found.rows[limit]?.ts ?? reached, reached);
  const gaps = clip(holesIn(range, found.covered), [from, to]).map((span) => ({ span, cause }));
  return { rows: found.rows.filter(({ ts }) => ts < to), gaps, next: to < end ? to : null };
}
