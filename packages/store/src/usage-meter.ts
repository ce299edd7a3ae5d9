import type { Usage, UsageRow } from "./usage.ts";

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
