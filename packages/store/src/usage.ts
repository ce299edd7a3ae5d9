import { and, asc, between, eq, sql } from "drizzle-orm";
import type { Database } from "./database.ts";
import { spending, usage } from "./schema.ts";

export type UsageRow = typeof usage.$inferSelect;

export class Usage {
  constructor(private readonly database: Database) {}

  /** Adds to each day's totals. Rows of tenants that were deleted meanwhile are left out. */
  async add(rows: readonly UsageRow[]): Promise<void> {
    // Rows are taken in one order by every process, so that two of these cannot deadlock.
    const statement = sql`
      insert into usage (tenant_id, day, stream_seconds, events, deliveries, bytes, llm_tokens)
      select added.* from json_to_recordset(${JSON.stringify(rows)}::json)
        as added("tenantId" text, day date, "streamSeconds" float8, events bigint, deliveries bigint, bytes bigint, "llmTokens" bigint)
      join tenants on tenants.id = added."tenantId" order by 1, 2
      on conflict (tenant_id, day) do update set
        stream_seconds = usage.stream_seconds + excluded.stream_seconds, events = usage.events + excluded.events,
        deliveries = usage.deliveries + excluded.deliveries, bytes = usage.bytes + excluded.bytes,
        llm_tokens = usage.llm_tokens + excluded.llm_tokens`;
    await this.database.query((db) => db.execute(statement));
  }

  /** Adds to the operator's spending of a day, unless that would pass `limit`. A negative amount always goes through. */
  async spend(name: string, day: string, amount: number, limit: number): Promise<boolean> {
    if (amount > limit) return false;
    const total = sql`${spending.amount} + ${amount}`;
    const onConflict = {
      target: [spending.name, spending.day],
      set: { amount: total },
      setWhere: amount > 0 ? sql`${total} <= ${limit}` : undefined,
    };
    const rows = await this.database.query((db) =>
      db.insert(spending).values({ name, day, amount }).onConflictDoUpdate(onConflict).returning(),
    );
    return rows.length > 0;
  }

  days(tenantId: string, firstDay: string, lastDay: string): Promise<UsageRow[]> {
    const inRange = and(eq(usage.tenantId, tenantId), between(usage.day, firstDay, lastDay));
    return this.database.query((db) => db.select().from(usage).where(inRange).orderBy(asc(usage.day)));
  }
}

type Amounts = Omit<UsageRow, "tenantId" | "day">;

/** Counts in memory, and writes when flushed. What could not be written is kept for the next flush. */
export class UsageMeter {
  private counts = new Map<string, Amounts>();
  private unwritten = new Map<string, UsageRow>();

  constructor(private readonly store: Pick<Usage, "add">) {}

  /** The tenant's counts since the last flush, to add to. Do not keep it past the current turn. */
  of(tenantId: string): Amounts {
    let amounts = this.counts.get(tenantId);
    if (!amounts) {
      amounts = { streamSeconds: 0, events: 0, deliveries: 0, bytes: 0, llmTokens: 0 };
      this.counts.set(tenantId, amounts);
    }
    return amounts;
  }

  /** Books the counts on the UTC day of `nowMs`. */
  async flush(nowMs: number): Promise<void> {
    const day = new Date(nowMs).toISOString().slice(0, 10);
    for (const [tenantId, amounts] of this.counts) this.keep({ tenantId, day, ...amounts });
    const rows = [...this.unwritten.values()];
    this.counts = new Map();
    this.unwritten = new Map();
    try {
      if (rows.length > 0) await this.store.add(rows);
    } catch (error) {
      for (const row of rows) this.keep(row);
      throw error;
    }
  }

  private keep(row: UsageRow): void {
    const key = `${row.tenantId} ${row.day}`;
    const kept = this.unwritten.get(key);
    if (!kept) this.unwritten.set(key, row);
    else
      for (const field of ["streamSeconds", "events", "deliveries", "bytes", "llmTokens"] as const)
        kept[field] += row[field];
  }
}
