CREATE TABLE "spending" (
	"name" text NOT NULL,
	"day" date NOT NULL,
	"amount" bigint NOT NULL,
	CONSTRAINT "spending_name_day_pk" PRIMARY KEY("name","day")
);
--> statement-breakpoint
ALTER TABLE "usage" ADD COLUMN "llm_tokens" bigint DEFAULT 0 NOT NULL;