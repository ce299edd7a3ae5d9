import type { BrokerOptions } from "./options.ts";

/** The seats of a broker that died are free again after this long. */
export const SEAT_TTL_MS = 6000;
const NO_LIMIT = Number.MAX_SAFE_INTEGER;

interface Pool {
  count: number;
  limit: number;
  /** The count that the log was last told. */
  told: number;
  waiting: ((isSeated: boolean) => void)[];
  isSettling: boolean;
}

/** Counts each tenant's sockets against its limit, across all brokers. */
export class Seats {
  private readonly pools = new Map<string, Pool>();

  constructor(private readonly options: Pick<BrokerOptions, "id" | "log">) {}

  take(tenantId: string, limit: number | null): Promise<boolean> {
    const pool = this.pools.get(tenantId) ?? { count: 0, limit: 0, told: 0, waiting: [], isSettling: false };
    this.pools.set(tenantId, pool);
    pool.limit = limit ?? NO_LIMIT;
    if (limit === null) {
      pool.count += 1;
      return Promise.resolve(true);
    }
    const seated = new Promise<boolean>((resolve) => pool.waiting.push(resolve));
    void this.settle(tenantId, pool);
    return seated;
  }

  free(tenantId: string): void {
    const pool = this.pools.get(tenantId);
    if (!pool) return;
    pool.count -= 1;
    void this.settle(tenantId, pool);
  }

  renew(): void {
    for (const [tenantId, pool] of this.pools) {
      pool.told = -1;
      void this.settle(tenantId, pool);
    }
  }

  /** One call at a time for each tenant. It asks for all who wait, and for half as many each time that is refused. */
  private async settle(tenantId: string, pool: Pool): Promise<void> {
    if (pool.isSettling) return;
    pool.isSettling = true;
    for (let most = NO_LIMIT; pool.waiting.length > 0 || pool.told !== pool.count; ) {
      const asked = Math.min(pool.waiting.length, most);
      const total = pool.count + asked;
      const limit = asked > 0 ? pool.limit : NO_LIMIT;
      // While the log is away, each broker holds the limit for its own sockets.
      const isGranted = await this.options.log.quotas
        .seat(tenantId, this.options.id, total, limit, SEAT_TTL_MS)
        .catch(() => total <= limit);
      if (isGranted) {
        pool.told = total;
        pool.count += asked;
      } else most = Math.ceil(asked / 2);
      for (const resolve of pool.waiting.splice(0, isGranted ? asked : asked === 1 ? NO_LIMIT : 0)) resolve(isGranted);
    }
    pool.isSettling = false;
    if (pool.count === 0) this.pools.delete(tenantId);
  }
}
