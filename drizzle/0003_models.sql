CREATE TABLE "model_versions" (
	"model_id" text NOT NULL,
	"version" integer NOT NULL,
	"skill" double precision NOT NULL,
	"turn" integer,
	"summary" json NOT NULL,
	"checkpoint" text NOT NULL,
	CONSTRAINT "model_versions_model_id_version_pk" PRIMARY KEY("model_id","version")
);
--> statement-breakpoint
CREATE TABLE "models" (
	"id" text PRIMARY KEY NOT NULL,
	"tenant_id" text NOT NULL,
	"ordinal" bigserial NOT NULL,
	"name" text,
	"automatic" boolean NOT NULL,
	"recipe" json NOT NULL,
	"data" json NOT NULL,
	"version" integer,
	"last_version" integer DEFAULT 0 NOT NULL,
	"created_at" timestamp (3) with time zone NOT NULL,
	"asked_at" timestamp (3) with time zone NOT NULL,
	"state" text NOT NULL,
	"cause" text NOT NULL,
	"progress" double precision DEFAULT 0 NOT NULL,
	"detail" text,
	"run" integer DEFAULT 0 NOT NULL,
	"attempts" integer DEFAULT 0 NOT NULL,
	"due_at" timestamp (3) with time zone NOT NULL
);
--> statement-breakpoint
CREATE TABLE "predictions" (
	"track_id" text NOT NULL,
	"ts" bigint NOT NULL,
	"bar" bigint NOT NULL,
	"version" integer NOT NULL,
	"deviation" double precision NOT NULL,
	"inputs" json NOT NULL,
	"prediction" json NOT NULL,
	"score" json NOT NULL,
	"targets" json,
	CONSTRAINT "predictions_track_id_ts_bar_pk" PRIMARY KEY("track_id","ts","bar")
);
--> statement-breakpoint
CREATE TABLE "tracks" (
	"id" text PRIMARY KEY NOT NULL,
	"tenant_id" text NOT NULL,
	"stream_id" text NOT NULL,
	"name" text NOT NULL,
	"symbol" text NOT NULL,
	"model_id" text,
	"definition" json NOT NULL,
	"written_at" timestamp (3) with time zone NOT NULL,
	"row_count" integer NOT NULL
);
--> statement-breakpoint
ALTER TABLE "streams" ADD COLUMN "model_ids" json DEFAULT '{}'::json NOT NULL;--> statement-breakpoint
ALTER TABLE "model_versions" ADD CONSTRAINT "model_versions_model_id_models_id_fk" FOREIGN KEY ("model_id") REFERENCES "public"."models"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "models" ADD CONSTRAINT "models_tenant_id_tenants_id_fk" FOREIGN KEY ("tenant_id") REFERENCES "public"."tenants"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "predictions" ADD CONSTRAINT "predictions_track_id_tracks_id_fk" FOREIGN KEY ("track_id") REFERENCES "public"."tracks"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "tracks" ADD CONSTRAINT "tracks_tenant_id_tenants_id_fk" FOREIGN KEY ("tenant_id") REFERENCES "public"."tenants"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "tracks" ADD CONSTRAINT "tracks_model_id_models_id_fk" FOREIGN KEY ("model_id") REFERENCES "public"."models"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
CREATE INDEX "models_tenant" ON "models" USING btree ("tenant_id","ordinal");--> statement-breakpoint
CREATE INDEX "models_due" ON "models" USING btree ("state","due_at");--> statement-breakpoint
CREATE INDEX "tracks_stream" ON "tracks" USING btree ("stream_id","name");--> statement-breakpoint
CREATE INDEX "tracks_model" ON "tracks" USING btree ("model_id");