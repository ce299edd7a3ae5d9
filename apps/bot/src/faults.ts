/** A fault that has not come for this long is over. */
const QUIET_MS = 600_000;

/** Tells a new fault from one that goes on, so that each is told once. */
export class Faults {
  private readonly lastSeenMs = new Map<string, number>();

  /** Notes a fault, and says whether it is new. */
  add(message: string, nowMs: number): boolean {
    for (const [known, seenMs] of this.lastSeenMs) if (nowMs - seenMs >= QUIET_MS) this.lastSeenMs.delete(known);
    const isNew = !this.lastSeenMs.has(message);
    this.lastSeenMs.set(message, nowMs);
    return isNew;
  }
}
