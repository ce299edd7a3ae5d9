import { withDeadline } from "@tickweave/clock";
import type { Engine, Need } from "@tickweave/engine";
import type { MarketRequest } from "@tickweave/sources";
import { type Candle, messageOf, type StreamSpec, shortestMs, windowStart } from "@tickweave/spec";
import type { Stream } from "@tickweave/store";
import { planFeeds } from "./feed-plan.ts";
import type { WorkerOptions } from "./options.ts";
import { type Asker, WarmReads } from "./warm-reads.ts";

/** The first event is at most this late for the sake of its values. */
const MAX_DELAY_MS = 3000;
const MAX_WAIT_MS = 60_000;
/** The passed part of a long window is read in candles of these lengths, the shortest that fit in one read. */
const RUNGS_MS = [86_400_000, 3_600_000, 60_000, 1000];
const MOST_ON_A_RUNG = 1500;

type Options = Pick<WorkerOptions, "clock" | "history" | "logger" | "settings" | "sources">;

/** Whether exchanges may have candles for a stream. */
export function canWarm(spec: StreamSpec): boolean {
  return spec.warm_start && !spec.bars && spec.sources.some(({ type }) => type === "ccxt");
}

/** Gives the stages that have seen too little the candles before a stream's next window, and a signal its lot size. */
export class WarmStart {
  private readonly reads: WarmReads;

  constructor(private readonly options: Options) {
    this.reads = new WarmReads(options.history);
  }

  /**
   * Null when there is nothing to warm. What comes after the engine has advanced is dropped. `onChange` is called
   * whenever the engine may have taken something. It never rejects.
   */
  warm(stream: Stream, engine: Engine, onChange: () => void = () => {}): Promise<void> | null {
    const { clock, logger } = this.options;
    const { nextStart } = engine;
    let isLate = false;
    const isInTime = (): boolean => !isLate && engine.nextStart === nextStart;
    const fromAnyVenue = async (lane: number, attempt: (market: MarketRequest) => Promise<boolean>): Promise<void> => {
      for (const market of this.marketsOf(stream, lane)) {
        const isMet = await attempt(market).catch((error: unknown) => {
          logger.debug({ stream_id: stream.id }, `No history to warm up from: ${messageOf(error)}`);
        });
        if (isMet) onChange();
        if (isMet || !isInTime()) return;
      }
    };
    const jobs = stream.spec.symbols.flatMap((_, lane) => {
      const needs = canWarm(stream.spec) ? engine.needs(lane) : [];
      const attempts = needs
        .filter(({ interval }) => shortestMs(interval) % 1000 === 0)
        .map((need) => (market: MarketRequest) => this.meet({ tenantId: stream.tenantId, market, isInTime }, need));
      if (engine.lacksRules(lane))
        attempts.push(async ({ exchange, symbol }) => {
          const { rules } = await this.options.sources.market(exchange, symbol);
          if (isInTime()) engine.setRules(lane, rules);
          return true;
        });
      if (attempts.length === 0 || this.marketsOf(stream, lane).length === 0) return [];
      return attempts.map((attempt) => fromAnyVenue(lane, attempt));
    });
    if (jobs.length === 0) return null;
    const limitMs = Math.min(Math.max(engine.dueMs - clock.now(), 0) + MAX_DELAY_MS, MAX_WAIT_MS);
    return withDeadline(clock, limitMs, "History", Promise.all(jobs)).then(
      () => {},
      () => {
        isLate = true;
      },
    );
  }

  private marketsOf({ tenantId, spec }: Stream, lane: number): MarketRequest[] {
    const { defaultExchanges } = this.options.settings;
    return planFeeds({ tenantId, spec, defaultExchanges }, spec.symbols[lane] ?? "")
      .flat(2)
      .flatMap((request) => (request.type === "ccxt" && request.channel === "trades" ? request : []));
  }

  private async meet(asker: Asker, need: Need): Promise<boolean> {
    const start = windowStart(need.interval, need.to);
    const [closed, open] = await Promise.all([
      need.count > 0 ? this.reads.read(asker, need.interval, start, need.count) : [],
      this.readBetween(asker, start, need.to),
    ]);
    if (!closed || !open || (need.count > 0 && closed.length === 0) || !asker.isInTime()) return false;
    need.meet(closed, open);
    return true;
  }

  /** Candles of falling lengths. Few venues have those of a second, so the last minute may be missing. */
  private async readBetween(asker: Asker, from: number, to: number): Promise<Candle[] | null> {
    let reached = from;
    const reads = RUNGS_MS.flatMap((ms, index) => {
      const count = Math.floor((to - reached) / ms);
      const fitsFiner = ms > 60_000 && to - reached <= (RUNGS_MS[index + 1] ?? 0) * MOST_ON_A_RUNG;
      if (count === 0 || fitsFiner || reached % ms !== 0) return [];
      reached += count * ms;
      const reading = this.reads.read(asker, { ms }, reached, Math.min(count, MOST_ON_A_RUNG));
      return ms > 1000 ? reading : reading.then((candles) => candles ?? []).catch(() => []);
    });
    const rungs = await Promise.all(reads);
    return rungs.includes(null) ? null : rungs.flatMap((candles) => candles ?? []);
  }
}
