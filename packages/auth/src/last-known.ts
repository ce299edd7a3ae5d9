import type { Clock } from "@tickweave/clock";
import { Problem } from "@tickweave/spec";
import { LRUCache } from "lru-cache";

const MAX_ENTRIES = 20_000;
const MAX_AGE_MS = 600_000;
/** A database that takes longer than this is treated as away, by those callers that have an answer to fall back on. */
const PATIENCE_MS = 1000;
const TRY_AGAIN_MS = 2000;

/**
 * Always asks the database, so a change holds at once. While the database is away it gives the last answer, for up to
 * ten minutes: nothing can have been revoked in a database that nobody can reach.
 */
export class LastKnown<T extends object> {
  private readonly known = new LRUCache<string, { value: T; atMs: number }>({ max: MAX_ENTRIES });
  private awayUntilMs = 0;

  constructor(private readonly clock: Clock) {}

  get(key: string, load: () => Promise<T | null>): Promise<T | null> {
    const entry = this.known.get(key);
    const fallback = entry && this.clock.now() - entry.atMs < MAX_AGE_MS ? entry.value : null;
    if (fallback && this.clock.now() < this.awayUntilMs) return Promise.resolve(fallback);
    const loading = load().then((value) => this.remember(key, value));
    if (!fallback) return loading;
    return new Promise((resolve, reject) => {
      const fallBack = (): void => {
        this.awayUntilMs = this.clock.now() + TRY_AGAIN_MS;
        resolve(fallback);
      };
      const cancel = this.clock.after(PATIENCE_MS, fallBack);
      loading
        .then(resolve, (error) =>
          error instanceof Problem && error.code === "unavailable" ? fallBack() : reject(error),
        )
        .finally(cancel);
    });
  }

  /** For answers that a change has outdated, so that an outage does not bring them back. */
  forget(isOutdated: (value: T) => boolean): void {
    for (const [key, { value }] of [...this.known]) if (isOutdated(value)) this.known.delete(key);
  }

  remember(key: string, value: T | null): T | null {
    if (value) this.known.set(key, { value, atMs: this.clock.now() });
    else this.known.delete(key);
    return value;
  }
}
