import type { MarketRequest } from "@tickweave/sources";
import { type Candle, formatInterval, type Interval } from "@tickweave/spec";
import { LRUCache } from "lru-cache";
import pLimit, { type LimitFunction } from "p-limit";
import type { WorkerOptions } from "./options.ts";

const CALLS_PER_MIN = 600;
/** For each tenant and venue, so that neither a crowd of streams nor a slow venue holds up the others. */
const READS_AT_ONCE = 32;

export interface Asker {
  readonly tenantId: string;
  readonly market: MarketRequest;
  /** Whether its stream could still use an answer. */
  isInTime(): boolean;
}

type Answer = Promise<readonly Candle[] | null>;

/** Reads candles for streams that warm up. Streams that ask the same share a read, and reads take turns. */
export class WarmReads {
  private readonly reads = new LRUCache<string, { answer: Answer; askers: Asker[] }>({ max: 1000 });
  private readonly queues = new LRUCache<string, LimitFunction>({
    max: 1000,
    memoMethod: (): LimitFunction => pLimit(READS_AT_ONCE),
  });

  constructor(private readonly history: WorkerOptions["history"]) {}

  /** Null when the read stopped short of `to`, or when its turn came too late for all who asked. */
  read(asker: Asker, interval: Interval, to: number, limit: number): Answer {
    const queue = `${asker.tenantId} ${asker.market.exchange}`;
    const key = `${queue} ${asker.market.symbol} ${formatInterval(interval)} ${to} ${limit}`;
    const known = this.reads.get(key);
    if (known) {
      known.askers.push(asker);
      return known.answer;
    }
    const askers = [asker];
    const answer = this.queues
      .memo(queue)(() => (askers.some((each) => each.isInTime()) ? this.fetch(asker, interval, to, limit) : null))
      .finally(() => this.reads.delete(key));
    this.reads.set(key, { answer, askers });
    return answer;
  }

  private async fetch({ tenantId, market }: Asker, interval: Interval, to: number, limit: number): Answer {
    const { rows, gaps, next } = await this.history.candles(
      { tenantId, callsPerMin: CALLS_PER_MIN, purpose: "warm" },
      { exchange: market.exchange, symbol: market.symbol, interval, to, limit, fill: true },
    );
    // Only candles that lead up to the first window will do: older ones would give values that look current.
    const sinceTs = gaps.findLast(({ cause }) => cause)?.span[1] ?? 0;
    return next === null ? rows.filter(({ ts }) => ts >= sinceTs) : null;
  }
}
