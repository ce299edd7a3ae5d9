import type { WebhookTarget } from "@tickweave/spec";
import { sql } from "drizzle-orm";
import {
  bigint,
  bigserial,
  boolean,
  index,
  integer,
  json,
  pgTable,
  primaryKey,
  text,
  timestamp,
} from "drizzle-orm/pg-core";
import { instant, owned, whole } from "./column-options.ts";
import { streams } from "./streams.ts";
import { tenants } from "./tenants.ts";

/** Where a stream's events are sent: a URL, or a Telegram chat. */
export const webhooks = pgTable(
  "webhooks",
  {
    id: text("id").primaryKey(),
    tenantId: text("tenant_id")
      .notNull()
      .references(() => tenants.id, owned),
    streamId: text("stream_id")
      .notNull()
      .references(() => streams.id, owned),
    ordinal: bigserial("ordinal", whole).notNull(),
    target: json("target").$type<WebhookTarget>().notNull(),
    /** The signing secret or the bot's token, sealed. */
    secret: text("secret").notNull(),
    /** The one before a rotation, which also signs until `old_secret_until`. */
    oldSecret: text("old_secret"),
    oldSecretUntil: timestamp("old_secret_until", instant),
    /** Null while it is enabled. */
    disabledReason: text("disabled_reason"),
    failingSince: timestamp("failing_since", instant),
    /** Every event up to here is in the backlog, or was not wanted. */
    cursor: text("cursor").notNull(),
    /** What a chat was last told of each model. */
    told: json("told").$type<Record<string, [arrows: number, ts: number]>>().notNull().default({}),
    lastNumber: bigint("last_number", whole).notNull().default(0),
    createdAt: timestamp("created_at", instant).notNull(),
  },
  (table) => [index("webhooks_tenant").on(table.tenantId, table.ordinal), index("webhooks_stream").on(table.streamId)],
);

/** A webhook's backlog and its log. The pending rows are always the last ones, with no hole in their numbers. */
export const deliveries = pgTable(
  "deliveries",
  {
    webhookId: text("webhook_id")
      .notNull()
      .references(() => webhooks.id, owned),
    number: bigint("number", whole).notNull(),
    id: text("id").notNull(),
    body: text("body").notNull(),
    /** For a notice that the backlog overflowed: the messages that it stands for. */
    dropped: integer("dropped"),
    isPending: boolean("is_pending").notNull().default(true),
    attempts: integer("attempts").notNull().default(0),
    status: integer("status"),
    error: text("error"),
    createdAt: timestamp("created_at", instant).notNull(),
    attemptedAt: timestamp("attempted_at", instant),
    /** Not before this, whoever sends it. */
    dueAt: timestamp("due_at", instant),
  },
  (table) => [
    primaryKey({ columns: [table.webhookId, table.number] }),
    index("deliveries_pending").on(table.webhookId, table.number).where(sql`is_pending`),
  ],
);
