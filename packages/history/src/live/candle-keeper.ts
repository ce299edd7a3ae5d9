import type { Cancel } from "@tickweave/clock";
import type { Market } from "@tickweave/sources";
import { type Candle, type SeriesName, stepBy, stepOf, windowEnd, windowStart } from "@tickweave/spec";
import { Budget, Exhausted } from "../past/budget.ts";
import { Progress, SETTLE_MS } from "../past/fetcher.ts";
import type { Parts } from "../past/parts.ts";

const REPAIR_EVERY_MS = 60_000;
/** Some venues do not send a candle's last update, so candles from the socket are checked against the API's. */
const AUDIT_EVERY_MS = 600_000;

export const COLLECTOR = { tenantId: "", callsPerMin: null };

/** What a worker does for one series of the `collect` list while it holds it. */
export interface Keeper {
  /** Called every few seconds, and never twice at once. */
  tend(): Promise<void>;
  readonly close: Cancel;
}

/** Stores a market's live candles as they close, and fetches those that it did not see to their end. */
export class CandleKeeper {
  private latest: Candle | null = null;
  private unauditedTs: number | null = null;
  private repairAtMs = 0;
  private auditAtMs: number;

  constructor(
    private readonly parts: Parts,
    private readonly market: Market,
    private readonly name: SeriesName<"candles">,
    private readonly depth: number,
  ) {
    this.auditAtMs = parts.clock.now() + AUDIT_EVERY_MS;
  }

  async update(candle: Candle): Promise<void> {
    const { latest, name } = this;
    const step = stepOf(name);
    this.latest = candle;
    if (!latest || windowEnd(step, latest.ts) !== candle.ts || windowStart(step, candle.ts) !== candle.ts) return;
    this.unauditedTs ??= latest.ts;
    await this.parts.shelf.write(name, { rows: [latest], covered: [[latest.ts, candle.ts]] });
  }

  interrupted(): void {
    this.latest = null;
    this.repairAtMs = Math.min(this.repairAtMs, this.parts.clock.now() + SETTLE_MS);
  }

  async tend(): Promise<void> {
    const nowMs = this.parts.clock.now();
    if (nowMs < this.repairAtMs) return;
    this.repairAtMs = nowMs + REPAIR_EVERY_MS;
    const step = stepOf(this.name);
    const to = windowStart(step, nowMs - SETTLE_MS);
    await this.fetch(Math.max(stepBy(step, to, -this.depth), 0), to, "exact");
    if (this.unauditedTs === null || nowMs < this.auditAtMs) return;
    const reachedTs = await this.fetch(this.unauditedTs, to, "again");
    this.unauditedTs = reachedTs <= (this.latest?.ts ?? 0) ? reachedTs : null;
    this.auditAtMs = nowMs + AUDIT_EVERY_MS;
  }

  private async fetch(from: number, to: number, mode: "exact" | "again"): Promise<number> {
    const { parts, market, name } = this;
    const progress = new Progress<Candle>(from);
    await parts.fetcher
      .fill({ market, name, to, mode, budget: new Budget(parts, COLLECTOR) }, progress)
      .catch((error) => {
        if (!(error instanceof Exhausted)) throw error;
        this.repairAtMs = 0;
      });
    return progress.reachedTs;
  }
}
