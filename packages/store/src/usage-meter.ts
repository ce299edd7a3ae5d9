import { randomUUID } from "node:crypto";
import type { Usage, UsageBatch, UsageRow } from "./usage.ts";

type Amounts = Omit<UsageRow, "tenantId" | "day">;

/** Counts in memory, and writes when flushed. What could not be written is kept for the next flush. */
export class UsageMeter {
  private readonly id = randomUUID();
  private counts = new Map<string, Amounts>();
  private unwritten = new Map<string, UsageRow>();
  private batches = 0;
  /** A write that failed may have worked, so the batch is sent again unchanged until the store confirms it. */
  private unconfirmed: UsageBatch | null = null;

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

  /** Books the counts on the UTC day of `nowMs`. Calls may overlap. */
  async flush(nowMs: number): Promise<void> {
    const day = new Date(nowMs).toISOString().slice(0, 10);
    for (const [tenantId, amounts] of this.counts) this.keep({ tenantId, day, ...amounts });
    this.counts = new Map();
    if (this.unconfirmed) await this.send(this.unconfirmed);
    if (!this.unconfirmed && this.unwritten.size > 0) {
      this.unconfirmed = { meterId: this.id, number: ++this.batches, rows: [...this.unwritten.values()] };
      this.unwritten = new Map();
    }
    if (this.unconfirmed) await this.send(this.unconfirmed);
  }

  private async send(batch: UsageBatch): Promise<void> {
    await this.store.add(batch);
    if (this.unconfirmed === batch) this.unconfirmed = null;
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
