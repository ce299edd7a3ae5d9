import { join } from "node:path";
import { installRoot } from "@tickweave/disk";
import { drizzle } from "drizzle-orm/node-postgres";
import { migrate } from "drizzle-orm/node-postgres/migrator";
import type pg from "pg";

const MIGRATION_LOCK = 7_420_001;

/** Applies the migrations that are missing. Processes that start together take turns, and all but one find none. */
export async function migrateOnce(client: pg.Client | pg.PoolClient): Promise<void> {
  await client.query("select pg_advisory_lock($1)", [MIGRATION_LOCK]);
  try {
    await migrate(drizzle(client), { migrationsFolder: join(installRoot(), "drizzle") });
  } finally {
    await client.query("select pg_advisory_unlock($1)", [MIGRATION_LOCK]);
  }
}
