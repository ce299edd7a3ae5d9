import type { LimitOverrides, Scope, StreamSpec } from "@tickweave/spec";
import {
  bigint,
  bigserial,
  boolean,
  date,
  doublePrecision,
  index,
  integer,
  json,
  pgTable,
  primaryKey,
  text,
  timestamp,
} from "drizzle-orm/pg-core";

const instant = { withTimezone: true, precision: 3 } as const;
const owned = { onDelete: "cascade" } as const;

export const tenants = pgTable("tenants", {
  id: text("id").primaryKey(),
  name: text("name").notNull(),
  plan: text("plan").notNull(),
  limits: json("limits").$type<LimitOverrides>().notNull(),
  suspended: boolean("suspended").notNull().default(false),
  createdAt: timestamp("created_at", instant).notNull(),
});

export const apiKeys = pgTable(
  "api_keys",
  {
    id: text("id").primaryKey(),
    tenantId: text("tenant_id")
      .notNull()
      .references(() => tenants.id, owned),
    name: text("name").notNull(),
    /** SHA-256 of the key. */
    hash: text("hash").notNull().unique(),
    prefix: text("prefix").notNull(),
    scopes: text("scopes").array().$type<Scope[]>().notNull(),
    createdAt: timestamp("created_at", instant).notNull(),
    lastUsedAt: timestamp("last_used_at", instant),
    revokedAt: timestamp("revoked_at", instant),
  },
  (table) => [index("api_keys_tenant").on(table.tenantId)],
);

export const streams = pgTable(
  "streams",
  {
    id: text("id").primaryKey(),
    tenantId: text("tenant_id")
      .notNull()
      .references(() => tenants.id, owned),
    /** `json`, not `jsonb`, keeps the order of the user's indicators. Its own `version` field names its format. */
    spec: json("spec").$type<StreamSpec>().notNull(),
    /** Streams with the same value are run by the same worker where that is possible. */
    placement: text("placement").notNull(),
    /** Rises with each change of the spec and each restart. */
    revision: integer("revision").notNull().default(1),
    /** Rises when the stream's tokens are revoked. */
    tokenGeneration: integer("token_generation").notNull().default(0),
    /** Gives the order of creation. */
    ordinal: bigserial("ordinal", { mode: "number" }).notNull(),
    createdAt: timestamp("created_at", instant).notNull(),
    expiresAt: timestamp("expires_at", instant),
    idleTtlSec: integer("idle_ttl_sec"),
    watchedAt: timestamp("watched_at", instant).notNull(),
  },
  (table) => [index("streams_tenant").on(table.tenantId, table.ordinal), index("streams_expiry").on(table.expiresAt)],
);

export const idempotencyKeys = pgTable(
  "idempotency_keys",
  {
    tenantId: text("tenant_id").notNull(),
    key: text("key").notNull(),
    requestHash: text("request_hash").notNull(),
    streamId: text("stream_id")
      .notNull()
      .references(() => streams.id, owned),
  },
  (table) => [
    primaryKey({ columns: [table.tenantId, table.key] }),
    index("idempotency_keys_stream").on(table.streamId),
  ],
);

/** Which keys have issued compact tokens for a stream. Such a token has no room to name its key. */
export const tokenIssuers = pgTable(
  "token_issuers",
  {
    streamId: text("stream_id")
      .notNull()
      .references(() => streams.id, owned),
    keyId: text("key_id")
      .notNull()
      .references(() => apiKeys.id, owned),
  },
  (table) => [primaryKey({ columns: [table.streamId, table.keyId] }), index("token_issuers_key").on(table.keyId)],
);

/** Deleted streams whose events may still be in the log. */
export const purges = pgTable("purges", {
  streamId: text("stream_id").primaryKey(),
  deletedAt: timestamp("deleted_at", instant).notNull(),
});

export const usage = pgTable(
  "usage",
  {
    tenantId: text("tenant_id")
      .notNull()
      .references(() => tenants.id, owned),
    day: date("day").notNull(),
    streamSeconds: doublePrecision("stream_seconds").notNull(),
    events: bigint("events", { mode: "number" }).notNull(),
    deliveries: bigint("deliveries", { mode: "number" }).notNull(),
    bytes: bigint("bytes", { mode: "number" }).notNull(),
    llmTokens: bigint("llm_tokens", { mode: "number" }).notNull().default(0),
  },
  (table) => [primaryKey({ columns: [table.tenantId, table.day] })],
);

/** What the operator has used of a service that bills, on each UTC day. */
export const spending = pgTable(
  "spending",
  { name: text("name").notNull(), day: date("day").notNull(), amount: bigint("amount", { mode: "number" }).notNull() },
  (table) => [primaryKey({ columns: [table.name, table.day] })],
);

/** It has no foreign key, because the record of a tenant's deletion outlives the tenant. */
export const auditLog = pgTable(
  "audit_log",
  {
    id: bigserial("id", { mode: "number" }).primaryKey(),
    at: timestamp("at", instant).notNull(),
    tenantId: text("tenant_id").notNull(),
    actor: text("actor").notNull(),
    action: text("action").notNull(),
    target: text("target").notNull(),
    requestId: text("request_id"),
  },
  (table) => [index("audit_log_tenant").on(table.tenantId, table.id)],
);
