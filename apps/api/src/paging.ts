import type { Context } from "hono";
import { z } from "zod";
import type { Env } from "./context.ts";

export const limitSchema = z.coerce.number().int().min(1).max(1000).default(100);
export const placeSchema = z.coerce
  .number()
  .int()
  .min(0)
  .optional()
  .describe("From the `Link` header of the page before.");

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
