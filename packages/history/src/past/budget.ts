import { Problem } from "@tickweave/spec";
import type { HistoryOptions } from "../context.ts";

const MAX_CALLS = 25;
const MAX_MS = 10_000;
const MAX_ROWS = 1_000_000;

/** Who pays for the calls that a request makes to a venue. */
export interface Payer {
  readonly tenantId: string;
  readonly callsPerMin: number | null;
  /** Calls with a purpose are counted apart from the tenant's own. */
  readonly purpose?: string;
}

/** A request has done its share. What it learnt is stored, so the next goes on from there. */
export class Exhausted extends Error {}

/** Bounds the work of one request. */
export class Budget {
  readonly startMs: number;
  private calls = 0;
  private rows = 0;

  constructor(
    private readonly options: Pick<HistoryOptions, "clock" | "log">,
    private readonly payer: Payer,
    private readonly maxCalls = MAX_CALLS,
  ) {
    this.startMs = options.clock.now();
  }

  spendRows(count: number): void {
    if (this.rows >= MAX_ROWS) throw new Exhausted();
    this.rows += count;
  }

  async spendCall(): Promise<void> {
    const { clock, log } = this.options;
    const { tenantId, callsPerMin, purpose = "history" } = this.payer;
    if (this.calls === this.maxCalls || (this.calls > 0 && clock.now() - this.startMs > MAX_MS)) throw new Exhausted();
    this.calls += 1;
    if (callsPerMin === null) return;
    const { allowed, resetSec } = await log.quotas.spend(`${purpose}:${tenantId}`, 1, callsPerMin, 60);
    if (allowed) return;
    if (this.calls > 1) throw new Exhausted();
    throw new Problem("rate_limited", `The plan's history_calls_per_min is ${callsPerMin}. Wait ${resetSec} s.`, {
      retryAfterSec: resetSec,
    });
  }
}
