import { withDeadline } from "@tickweave/clock";
import type { Engine } from "@tickweave/engine";
import {
  type Candle,
  formatInterval,
  type Interval,
  intervalOf,
  messageOf,
  type StreamSpec,
  shortestMs,
} from "@tickweave/spec";
import type { Stream } from "@tickweave/store";
import { LRUCache } from "lru-cache";
import type { WorkerOptions } from "./context.ts";
import { planFeeds } from "./feed-plan.ts";

/** After five lengths an exponential average has all but forgotten where it began. */
const LENGTHS = 5;
const LEAST_CANDLES = 200;
const CANDLES_FOR_A_MODEL = 500;
const MOST_CANDLES = 5000;
/** The first event is at most this late for the sake of its values. */
const MAX_DELAY_MS = 3000;
const MAX_WAIT_MS = 60_000;
const CALLS_PER_MIN = 600;

/** Whether exchanges have candles of a stream's windows. */
export function canWarm(spec: StreamSpec): boolean {
  const hasMarket = spec.sources.some(({ type }) => type === "ccxt");
  return hasMarket && spec.warm_start && !spec.bars && shortestMs(intervalOf(spec)) % 1000 === 0;
}

function candlesFor({ indicators, models }: StreamSpec): number {
  const lengths = Object.values(indicators).map((options) =>
    Object.values(options).reduce((sum: number, value) => sum + (typeof value === "number" ? Math.ceil(value) : 0), 0),
  );
  const forModels = Object.keys(models).length > 0 ? CANDLES_FOR_A_MODEL : 0;
  return Math.min(Math.max(LENGTHS * Math.max(0, ...lengths), forModels, LEAST_CANDLES), MOST_CANDLES);
}

/** Steps the indicators and models that have seen nothing yet through the candles before a stream's next window. */
export class WarmStart {
  /** Streams that start together read their market's past once. */
  private readonly reads = new LRUCache<string, Promise<readonly Candle[]>>({ max: 1000 });

  constructor(private readonly options: Pick<WorkerOptions, "clock" | "history" | "logger" | "settings">) {}

  /** Null when there is nothing to warm. Otherwise the engine must not advance until it resolves. It never rejects. */
  warm({ id, tenantId, spec }: Stream, engine: Engine): Promise<void> | null {
    const { clock, logger, settings } = this.options;
    const to = engine.nextStart;
    const interval = intervalOf(spec);
    const lanes = engine.coldLanes;
    if (to === null || lanes.length === 0 || !canWarm(spec)) return null;
    let isInTime = true;
    const warmLane = async (lane: number): Promise<void> => {
      const feeds = planFeeds(
        { tenantId, spec, defaultExchanges: settings.defaultExchanges },
        spec.symbols[lane] ?? "",
      );
      for (const request of feeds.flat(2)) {
        if (request.type !== "ccxt" || request.channel !== "trades" || !isInTime) continue;
        const candles = await this.read(tenantId, request, interval, to, candlesFor(spec)).catch((error: unknown) => {
          logger.debug({ stream_id: id }, `No history to warm up from: ${messageOf(error)}`);
          return [];
        });
        if (candles.length > 0 && isInTime) return engine.warm(lane, candles);
      }
    };
    const limitMs = Math.min(Math.max(engine.dueMs - clock.now(), 0) + MAX_DELAY_MS, MAX_WAIT_MS);
    return withDeadline(clock, limitMs, "History", Promise.all(lanes.map(warmLane))).then(
      () => {},
      () => {
        isInTime = false;
      },
    );
  }

  private read(
    tenantId: string,
    { exchange, symbol }: { exchange: string; symbol: string },
    interval: Interval,
    to: number,
    limit: number,
  ): Promise<readonly Candle[]> {
    const key = `${tenantId} ${exchange} ${symbol} ${formatInterval(interval)} ${to} ${limit}`;
    const reading =
      this.reads.get(key) ??
      this.options.history
        .candles(
          { tenantId, callsPerMin: CALLS_PER_MIN, purpose: "warm" },
          { exchange, symbol, interval, to, limit, fill: true },
        )
        .then(({ rows, gaps, next }) => {
          // Only candles that lead up to the first window will do: older ones would give values that look current.
          const sinceTs = gaps.findLast(({ cause }) => cause)?.span[1] ?? 0;
          return next === null ? rows.filter(({ ts }) => ts >= sinceTs) : [];
        })
        .finally(() => this.reads.delete(key));
    this.reads.set(key, reading);
    return reading;
  }
}
