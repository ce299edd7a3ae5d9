CREATE TABLE "candles" (
	"series_id" integer NOT NULL,
	"ts" bigint NOT NULL,
	"learnt_at" bigint NOT NULL,
	"open" double precision,
	"high" double precision,
	"low" double precision,
	"close" double precision NOT NULL,
	"volume" double precision,
	CONSTRAINT "candles_series_id_ts_learnt_at_pk" PRIMARY KEY("series_id","ts","learnt_at")
);
--> statement-breakpoint
CREATE TABLE "coverage" (
	"series_id" integer NOT NULL,
	"from_ts" bigint NOT NULL,
	"to_ts" bigint NOT NULL,
	CONSTRAINT "coverage_series_id_to_ts_pk" PRIMARY KEY("series_id","to_ts")
);
--> statement-breakpoint
CREATE TABLE "funding_rates" (
	"series_id" integer NOT NULL,
	"ts" bigint NOT NULL,
	"learnt_at" bigint NOT NULL,
	"rate" double precision NOT NULL,
	CONSTRAINT "funding_rates_series_id_ts_learnt_at_pk" PRIMARY KEY("series_id","ts","learnt_at")
);
--> statement-breakpoint
CREATE TABLE "liquidations" (
	"series_id" integer NOT NULL,
	"ts" bigint NOT NULL,
	"learnt_at" bigint NOT NULL,
	"count" integer NOT NULL,
	"long_volume" double precision NOT NULL,
	"short_volume" double precision NOT NULL,
	"long_notional" double precision NOT NULL,
	"short_notional" double precision NOT NULL,
	CONSTRAINT "liquidations_series_id_ts_learnt_at_pk" PRIMARY KEY("series_id","ts","learnt_at")
);
--> statement-breakpoint
CREATE TABLE "recorded_events" (
	"stream_id" text NOT NULL,
	"seq" bigint NOT NULL,
	"epoch" text NOT NULL,
	"ts" bigint NOT NULL,
	"event" text NOT NULL,
	CONSTRAINT "recorded_events_stream_id_seq_pk" PRIMARY KEY("stream_id","seq")
);
--> statement-breakpoint
CREATE TABLE "series" (
	"id" serial PRIMARY KEY NOT NULL,
	"owner" text NOT NULL,
	"exchange" text NOT NULL,
	"symbol" text NOT NULL,
	"kind" text NOT NULL,
	"interval" text NOT NULL,
	"revision" bigint DEFAULT 1 NOT NULL,
	"row_count" bigint DEFAULT 0 NOT NULL,
	CONSTRAINT "series_name" UNIQUE("owner","exchange","symbol","kind","interval")
);
--> statement-breakpoint
ALTER TABLE "streams" ADD COLUMN "recorded_seq" bigint DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE "coverage" ADD CONSTRAINT "coverage_series_id_series_id_fk" FOREIGN KEY ("series_id") REFERENCES "public"."series"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
CREATE INDEX "recorded_events_time" ON "recorded_events" USING btree ("stream_id","ts","seq");--> statement-breakpoint
CREATE INDEX "recorded_events_epoch" ON "recorded_events" USING btree ("stream_id","epoch","seq");