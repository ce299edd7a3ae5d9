import type {
  Definition,
  HistoryKind,
  LimitOverrides,
  ModelData,
  ModelScore,
  ModelVersion,
  Recipe,
  Scope,
  StreamSpec,
  Training,
  WebhookTarget,
} from "@tickweave/spec";
import { sql } from "drizzle-orm";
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
  serial,
  text,
  timestamp,
  unique,
} from "drizzle-orm/pg-core";

const instant = { withTimezone: true, precision: 3 } as const;
const whole = { mode: "number" } as const;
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
    /** The stored model behind each name in the spec's `models` that needs one. */
    modelIds: json("model_ids").$type<Record<string, string>>().notNull().default({}),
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
    /** The last seq in the stream's recording. No log starts below it again. */
    recordedSeq: bigint("recorded_seq", whole).notNull().default(0),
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

/** They go when their stream is purged. */
export const recordedEvents = pgTable(
  "recorded_events",
  {
    streamId: text("stream_id").notNull(),
    seq: bigint("seq", whole).notNull(),
    epoch: text("epoch").notNull(),
    ts: bigint("ts", whole).notNull(),
    /** The JSON as it was published, to the byte. */
    event: text("event").notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.streamId, table.seq] }),
    index("recorded_events_time").on(table.streamId, table.ts, table.seq),
    index("recorded_events_epoch").on(table.streamId, table.epoch, table.seq),
  ],
);

/** A model's row is also its training job, of which it has one at a time. */
export const models = pgTable(
  "models",
  {
    id: text("id").primaryKey(),
    tenantId: text("tenant_id")
      .notNull()
      .references(() => tenants.id, owned),
    ordinal: bigserial("ordinal", whole).notNull(),
    name: text("name"),
    automatic: boolean("automatic").notNull(),
    recipe: json("recipe").$type<Recipe>().notNull(),
    data: json("data").$type<ModelData>().notNull(),
    /** The one in use. */
    version: integer("version"),
    lastVersion: integer("last_version").notNull().default(0),
    createdAt: timestamp("created_at", instant).notNull(),
    /** When a stream last had it, to within a day. */
    askedAt: timestamp("asked_at", instant).notNull(),
    state: text("state").$type<Training["state"]>().notNull(),
    cause: text("cause").$type<Training["cause"]>().notNull(),
    progress: doublePrecision("progress").notNull().default(0),
    detail: text("detail"),
    /** Rises with each claim. Only the latest claim may write. */
    run: integer("run").notNull().default(0),
    /** Claims that were never given back. */
    attempts: integer("attempts").notNull().default(0),
    /** When a queued job may start, a running one's lease lapses, or the last one ended. */
    dueAt: timestamp("due_at", instant).notNull(),
  },
  (table) => [
    index("models_tenant").on(table.tenantId, table.ordinal),
    index("models_due").on(table.state, table.dueAt),
  ],
);

export const modelVersions = pgTable(
  "model_versions",
  {
    modelId: text("model_id")
      .notNull()
      .references(() => models.id, owned),
    version: integer("version").notNull(),
    skill: doublePrecision("skill").notNull(),
    /** Its place among the versions that were put in use. Null if it never was, or was rolled back. */
    turn: integer("turn"),
    summary: json("summary").$type<ModelVersion>().notNull(),
    /** JSON, whose own `format_version` names its format. */
    checkpoint: text("checkpoint").notNull(),
  },
  (table) => [primaryKey({ columns: [table.modelId, table.version] })],
);

/** The predictions of one model for one symbol of one stream. */
export const tracks = pgTable(
  "tracks",
  {
    id: text("id").primaryKey(),
    tenantId: text("tenant_id")
      .notNull()
      .references(() => tenants.id, owned),
    streamId: text("stream_id").notNull(),
    name: text("name").notNull(),
    symbol: text("symbol").notNull(),
    modelId: text("model_id").references(() => models.id, owned),
    definition: json("definition").$type<Definition>().notNull(),
    writtenAt: timestamp("written_at", instant).notNull(),
    /** Its predictions, or more. */
    rowCount: integer("row_count").notNull(),
  },
  (table) => [index("tracks_stream").on(table.streamId, table.name), index("tracks_model").on(table.modelId)],
);

export const predictions = pgTable(
  "predictions",
  {
    trackId: text("track_id")
      .notNull()
      .references(() => tracks.id, owned),
    ts: bigint("ts", whole).notNull(),
    bar: bigint("bar", whole).notNull(),
    version: integer("version").notNull(),
    deviation: doublePrecision("deviation").notNull(),
    inputs: json("inputs").$type<readonly number[]>().notNull(),
    prediction: json("prediction").$type<readonly number[]>().notNull(),
    score: json("score").$type<ModelScore>().notNull(),
    targets: json("targets").$type<readonly (number | null)[]>(),
  },
  (table) => [primaryKey({ columns: [table.trackId, table.ts, table.bar] })],
);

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
