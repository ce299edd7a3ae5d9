import type { HistoryKind, HistoryRows } from "@tickweave/spec";
import { type SQL, sql } from "drizzle-orm";
import type { PgTable } from "drizzle-orm/pg-core";
import { candles, fundingRates, liquidations } from "../schema.ts";

interface Layout<Row> {
  readonly table: PgTable;
  readonly figures: readonly (keyof Row & string)[];
}

export const LAYOUTS: { readonly [Kind in HistoryKind]: Layout<HistoryRows[Kind]> } = {
  candles: { table: candles, figures: ["open", "high", "low", "close", "volume"] },
  funding: { table: fundingRates, figures: ["rate"] },
  liquidations: {
    table: liquidations,
    figures: ["count", "long_volume", "short_volume", "long_notional", "short_notional"],
  },
};

const FLOAT8 = 701;
const HEADER_BYTES = 20;

/** One column as a `float8[]` in Postgres's binary form, which spares both sides the printing and parsing of numbers. */
export function arrayOf<Row>(rows: readonly Row[], name: keyof Row): SQL {
  const bytes = Buffer.allocUnsafe(HEADER_BYTES + 12 * rows.length);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  // Dimensions, "may hold nulls", the element type, the length and the lower bound.
  for (const [index, value] of [1, 1, FLOAT8, rows.length, 1].entries()) view.setInt32(4 * index, value);
  let at = HEADER_BYTES;
  for (const row of rows) {
    const value = row[name];
    view.setInt32(at, typeof value === "number" ? 8 : -1);
    if (typeof value === "number") view.setFloat64(at + 4, value);
    at += typeof value === "number" ? 12 : 4;
  }
  return sql`${sql.param(bytes.subarray(0, at))}::float8[]`;
}
