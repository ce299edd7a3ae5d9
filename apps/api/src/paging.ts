import type { Context } from "hono";
import { z } from "zod";
import type { Env } from "./context.ts";

export const limitSchema = z.coerce.number().int().min(1).max(1000).default(100);
const placeSchema = z.coerce.number().int().min(0).optional().describe("From the `Link` header of the page before.");

export const oldestFirst = z.strictObject({ limit: limitSchema, after: placeSchema });
export const newestFirst = z.strictObject({ limit: limitSchema, before: placeSchema });

/** Gives one page of `rows`, which holds one row more when another page follows, and links to that. */
export function pageOf<Row>(
  c: Context<Env>,
  rows: Row[],
  limit: number,
  next: (last: Row) => Record<string, string | number>,
): Row[] {
  const last = rows[limit - 1];
  if (rows.length > limit && last !== undefined) {
    const query = new URLSearchParams(c.req.query());
    for (const [name, value] of Object.entries(next(last))) query.set(name, String(value));
    c.header("Link", `<${c.req.path}?${query}>; rel="next"`);
  }
  return rows.slice(0, limit);
}

/** One page of rows that are listed in the order of their making. */
export async function pageInOrder<Row extends { readonly ordinal: number }>(
  { c, query: { limit, after = 0 } }: { c: Context<Env>; query: z.output<typeof oldestFirst> },
  list: (after: number, limit: number) => Promise<Row[]>,
): Promise<Row[]> {
  return pageOf(c, await list(after, limit + 1), limit, ({ ordinal }) => ({ after: ordinal }));
}
