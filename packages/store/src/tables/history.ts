import type { HistoryKind } from "@tickweave/spec";
import { bigint, doublePrecision, integer, pgTable, primaryKey, serial, text, unique } from "drizzle-orm/pg-core";
import { owned, whole } from "./column-options.ts";

/** One market's candles of one interval, or its funding or liquidations. Rows are too many to delete by a foreign key. */
export const series = pgTable(
  "series",
  {
    id: serial("id").primaryKey(),
    /** A tenant's id, or the name of an owner that all tenants share. */
    owner: text("owner").notNull(),
    exchange: text("exchange").notNull(),
    symbol: text("symbol").notNull(),
    kind: text("kind").$type<HistoryKind>().notNull(),
    interval: text("interval").notNull(),
    revision: bigint("revision", whole).notNull().default(1),
    rowCount: bigint("row_count", whole).notNull().default(0),
  },
  (table) => [unique("series_name").on(table.owner, table.exchange, table.symbol, table.kind, table.interval)],
);

/** The ranges of a series that are known in full, so that a time in one without a row is not asked for again. */
export const coverage = pgTable(
  "coverage",
  {
    seriesId: integer("series_id")
      .notNull()
      .references(() => series.id, owned),
    fromTs: bigint("from_ts", whole).notNull(),
    toTs: bigint("to_ts", whole).notNull(),
  },
  (table) => [primaryKey({ columns: [table.seriesId, table.toTs] })],
);

/** Times are epoch milliseconds. A row is never changed: a revision is another row, with a later `learnt_at`. */
const versioned = {
  seriesId: integer("series_id").notNull(),
  ts: bigint("ts", whole).notNull(),
  learntAt: bigint("learnt_at", whole).notNull(),
};

export const candles = pgTable(
  "candles",
  {
    ...versioned,
    open: doublePrecision("open"),
    high: doublePrecision("high"),
    low: doublePrecision("low"),
    close: doublePrecision("close").notNull(),
    volume: doublePrecision("volume"),
  },
  (table) => [primaryKey({ columns: [table.seriesId, table.ts, table.learntAt] })],
);

export const fundingRates = pgTable(
  "funding_rates",
  { ...versioned, rate: doublePrecision("rate").notNull() },
  (table) => [primaryKey({ columns: [table.seriesId, table.ts, table.learntAt] })],
);

export const liquidations = pgTable(
  "liquidations",
  {
    ...versioned,
    count: integer("count").notNull(),
    longVolume: doublePrecision("long_volume").notNull(),
    shortVolume: doublePrecision("short_volume").notNull(),
    longNotional: doublePrecision("long_notional").notNull(),
    shortNotional: doublePrecision("short_notional").notNull(),
  },
  (table) => [primaryKey({ columns: [table.seriesId, table.ts, table.learntAt] })],
);
