import { type HistoryKind, type HistoryRows, type Span, unite } from "@tickweave/spec";
import { and, asc, eq, gt, gte, lt, lte, sql } from "drizzle-orm";
import type { Queries } from "../database.ts";
import { coverage } from "../schema.ts";
import { arrayOf, LAYOUTS } from "./columns.ts";

export interface SeriesId<Kind extends HistoryKind> {
  readonly id: number;
  readonly kind: Kind;
}

/** One value of a row. A revision is another, learnt later. */
export interface Version<Row> {
  readonly row: Row;
  readonly learntAt: number;
}

export interface Changes {
  readonly added: number;
  readonly revised: number;
}

/** By time, and each time's values oldest first. */
export async function versionsIn<Kind extends HistoryKind>(
  db: Queries,
  { id, kind }: SeriesId<Kind>,
  [from, to]: Span,
): Promise<Version<HistoryRows[Kind]>[]> {
  const { table, figures } = LAYOUTS[kind];
  const { rows } = await db.execute<{ learntAt: number; row: HistoryRows[Kind] }>(sql`
    select learnt_at::float8 as "learntAt", row_to_json(picked) as row
    from ${table} stored, lateral (select ts, ${sql.raw(figures.join())}) picked
    where series_id = ${id} and stored.ts >= ${from} and stored.ts < ${to} order by stored.ts, learnt_at`);
  return rows;
}

async function insert<Kind extends HistoryKind>(
  db: Queries,
  { id, kind }: SeriesId<Kind>,
  rows: readonly HistoryRows[Kind][],
  learntAt: number,
): Promise<void> {
  if (rows.length === 0) return;
  const { table, figures } = LAYOUTS[kind];
  const columns = [arrayOf(rows, "ts"), ...figures.map((name) => arrayOf(rows, name))];
  await db.execute(sql`
    insert into ${table} (series_id, learnt_at, ts, ${sql.raw(figures.join())})
    select ${id}::int, ${learntAt}::bigint, ${sql.join(
      columns.map((column) => sql`unnest(${column})`),
      sql`, `,
    )}`);
}

/** Stores the rows that are new or differ from their latest value. They are in time order, and the series is locked. */
export async function addVersions<Kind extends HistoryKind>(
  db: Queries,
  series: SeriesId<Kind>,
  rows: readonly HistoryRows[Kind][],
  nowMs: number,
): Promise<Changes> {
  const [first, last] = [rows[0], rows.at(-1)];
  if (!first || !last) return { added: 0, revised: 0 };
  const latest = new Map<number, Version<HistoryRows[Kind]>>();
  for (const version of await versionsIn(db, series, [first.ts, last.ts + 1])) latest.set(version.row.ts, version);
  const { figures } = LAYOUTS[series.kind];
  let [revised, learntAt] = [0, nowMs];
  const isFresh = (row: HistoryRows[Kind]): boolean => {
    const known = latest.get(row.ts);
    if (!known) return true;
    if (figures.every((name) => known.row[name] === row[name])) return false;
    revised += 1;
    // A revision comes after what it revises, whatever the clocks of two processes say.
    learntAt = Math.max(learntAt, known.learntAt + 1);
    return true;
  };
  const fresh = latest.size === 0 ? rows : rows.filter(isFresh);
  await insert(db, series, fresh, learntAt);
  return { added: fresh.length - revised, revised };
}

export async function spansIn(db: Queries, id: number, [from, to]: Span, limit: number): Promise<Span[]> {
  const rows = await db
    .select()
    .from(coverage)
    .where(and(eq(coverage.seriesId, id), gt(coverage.toTs, from), lt(coverage.fromTs, to)))
    .orderBy(asc(coverage.toTs))
    .limit(limit);
  return rows.map(({ fromTs, toTs }) => [fromTs, toTs]);
}

/** Joins `spans`, which are in order, to those that the series has. */
export async function addSpans(db: Queries, id: number, spans: readonly Span[]): Promise<void> {
  const [first, last] = [spans[0], spans.at(-1)];
  if (!first || !last) return;
  const near = await db
    .delete(coverage)
    .where(and(eq(coverage.seriesId, id), gte(coverage.toTs, first[0]), lte(coverage.fromTs, last[1])))
    .returning();
  const joined = unite([...spans, ...near.map(({ fromTs, toTs }): Span => [fromTs, toTs])]);
  await db.execute(sql`
    insert into ${coverage} (series_id, from_ts, to_ts)
    select ${id}::int, unnest(${arrayOf(joined, 0)}), unnest(${arrayOf(joined, 1)})`);
}

/** Deletes up to about `most` of the oldest rows before `beforeTs`, with their coverage. Gives how many went. */
export async function dropOldest(
  db: Queries,
  { id, kind }: SeriesId<HistoryKind>,
  beforeTs: number,
  most: number,
): Promise<number> {
  const { table } = LAYOUTS[kind];
  const { rows } = await db.execute<{ ts: string }>(
    sql`select ts from ${table} where series_id = ${id} and ts < ${beforeTs} order by ts offset ${most} limit 1`,
  );
  const cut = rows[0] ? Number(rows[0].ts) + 1 : beforeTs;
  const { rowCount } = await db.execute(sql`delete from ${table} where series_id = ${id} and ts < ${cut}`);
  const isOwn = eq(coverage.seriesId, id);
  await db.delete(coverage).where(and(isOwn, lte(coverage.toTs, cut)));
  await db
    .update(coverage)
    .set({ fromTs: cut })
    .where(and(isOwn, lt(coverage.fromTs, cut)));
  return rowCount ?? 0;
}
