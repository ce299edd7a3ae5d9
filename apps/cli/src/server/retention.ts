import { type Cancel, type Clock, repeat } from "@tickweave/clock";
import { messageOf } from "@tickweave/spec";
import type { Store } from "@tickweave/store";
import type { Logger } from "pino";
import type { Settings } from "../settings/schema.ts";

const SWEEP_EVERY_MS = 60_000;
const DAY_MS = 86_400_000;

/** Deletes what is past its retention, and what deleted tenants imported. Any number of workers can do this at once. */
export function sweepHistory({ history }: Settings, store: Store, clock: Clock, logger: Logger): Cancel {
  const cutoff = (days: number | null): number | null =>
    days === null ? null : Math.round(clock.now() - days * DAY_MS);
  const sweep = async (): Promise<void> => {
    const eventCutoff = cutoff(history.event_days);
    await store.history.sweep(cutoff(history.candle_days));
    if (eventCutoff !== null) await store.recordings.sweep(eventCutoff);
  };
  return repeat(clock, SWEEP_EVERY_MS, sweep, (error) => logger.warn(`Old history stays for now: ${messageOf(error)}`));
}
