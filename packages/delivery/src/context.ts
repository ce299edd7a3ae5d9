import type { Clock } from "@tickweave/clock";
import type { Log } from "@tickweave/log";
import type { EgressGuard } from "@tickweave/sources";
import type { Store } from "@tickweave/store";

export interface DeliveryOptions {
  readonly settings: {
    /** The messages that wait for one webhook. */
    readonly backlog: number;
    /** A webhook that has failed for this long is disabled. */
    readonly giveUpMs: number;
    readonly telegramUrl: string;
  };
  readonly clock: Clock;
  readonly log: Pick<Log, "bus" | "streams">;
  readonly backlogs: Store["backlogs"];
  readonly egress: EgressGuard;
  /** Null when it cannot be opened. */
  unseal(sealed: string, context: readonly string[]): string | null;
  delivered(tenantId: string, bytes: number): void;
  /** Told of faults of the server's own, never of a receiver's. */
  complain(error: unknown): void;
}
