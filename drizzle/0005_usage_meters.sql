CREATE TABLE "usage_meters" (
	"id" text PRIMARY KEY NOT NULL,
	"last_batch" bigint NOT NULL,
	"written_at" timestamp (3) with time zone NOT NULL
);
