import type { TradeRecord } from "@tickweave/spec";

/** A silence this many times a market's usual gap is worth a look. */
const USUAL_GAPS = 30;
const UNKNOWN_GAP_MS = 300;
const SOONEST_LOOK_MS = 2000;
const LATEST_LOOK_MS = 300_000;
/** A trade this fresh may still be on its way. */
const IN_FLIGHT_MS = 1500;
/** When REST cannot tell, a silence counts as a fault after this long, and twice as long each time. */
const BLIND_LIMIT_MS = 15_000;

/** Tells a quiet market from a subscription that has stopped delivering, by asking REST what has traded. */
export class Silence {
  last: TradeRecord | null = null;
  /** Faults in a row, with no trade on the socket between them. */
  strikes = 0;
  private sinceMs = 0;
  private usualGapMs = UNKNOWN_GAP_MS;
  private lookedAtMs = 0;

  /** When the subscription was last known to work. */
  get workedAtMs(): number {
    return this.sinceMs;
  }

  subscribed(nowMs: number): void {
    this.sinceMs = nowMs;
  }

  heard(trade: TradeRecord, nowMs: number): void {
    this.usualGapMs += (Math.min(nowMs - this.sinceMs, LATEST_LOOK_MS) - this.usualGapMs) / 32;
    this.sinceMs = nowMs;
    this.strikes = 0;
    if (this.last === null || trade.ts >= this.last.ts) this.last = trade;
  }

  /** Whether to look now. The time to the next look is as long as the silence has been, so quiet markets cost little. */
  takeLook(nowMs: number): boolean {
    const silentAtLookMs = this.lookedAtMs - this.sinceMs;
    const pauseMs = Math.min(Math.max(USUAL_GAPS * this.usualGapMs, SOONEST_LOOK_MS, silentAtLookMs), LATEST_LOOK_MS);
    if (nowMs < Math.max(this.sinceMs, this.lookedAtMs) + pauseMs) return false;
    this.lookedAtMs = nowMs;
    return true;
  }

  /** Judges by the page that the last look fetched, or by null when that failed. */
  judge(page: readonly TradeRecord[] | null): "quiet" | "missing trades" | "unexplained" {
    const silentMs = this.lookedAtMs - this.sinceMs;
    if (silentMs <= 0) return "quiet";
    const knownTs = Math.max(this.last?.ts ?? 0, this.sinceMs);
    if (page?.some(({ ts }) => ts > knownTs && ts < this.lookedAtMs - IN_FLIGHT_MS)) return "missing trades";
    const canTell = page !== null && (page.length > 0 || this.last === null);
    return canTell || silentMs < BLIND_LIMIT_MS * 2 ** this.strikes ? "quiet" : "unexplained";
  }
}
