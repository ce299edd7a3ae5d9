import { setTimeout as pause } from "node:timers/promises";
import type { StreamSpec } from "@tickweave/sdk";
import { type Served, until } from "@tickweave/testkit";
import type { Case, Figures } from "../case.ts";
import { Crowd } from "../crowd/crowd.ts";
import { auditLogs, untilClosed } from "../rig/audit.ts";
import { createAll, Deployment } from "../rig/deployment.ts";
import { Market } from "../rig/market.ts";
import { residentKb, spentOn } from "../rig/meter.ts";
import type { Rig } from "../rig/rig.ts";
import { sum } from "../statistics.ts";

const GRACE_MS = 500;
const INTERVALS_SEC = [1, 2, 3, 5, 10, 15, 30, 60, 300, 3600];
const PER_TRADE = "CPU per trade, µs";
const WITH_CLOSING = "With closing, µs";
const CORE = "Worker, % of a core";
const PEAK = "Peak memory, MB";

interface Running {
  readonly deployment: Deployment;
  readonly worker: Served;
  readonly streams: readonly { id: string; intervalMs: number; wsUrl: string }[];
  /** Checks every window of the span against the market. */
  audit(fromMs: number, toMs: number): Promise<void>;
}

/** One worker with these streams, once all of them have complete windows. */
async function run(
  rig: Rig,
  market: Market,
  specs: readonly (StreamSpec & { interval_sec: number })[],
): Promise<Running> {
  const deployment = await Deployment.start(rig, market.binance);
  const { client } = await deployment.tenant(await deployment.role("api", await deployment.role("broker")));
  const created = await createAll(
    client,
    specs.map((spec) => ({ ...spec, grace_ms: GRACE_MS })),
  );
  const streams = created.map(({ stream_id: id, ws_url: wsUrl }, index) => ({
    id,
    wsUrl,
    intervalMs: (specs[index]?.interval_sec ?? 0) * 1000,
  }));
  const [worker, log] = await Promise.all([deployment.role("worker"), deployment.log()]);
  for (const { id } of streams.filter(({ intervalMs }) => intervalMs === 1000).slice(-market.symbols.length))
    await until(
      "a complete window",
      async () => (await client.streams.events(id, { limit: 1 })).events[0]?.quality.complete,
      120_000,
    );
  const audit = async (fromMs: number, toMs: number): Promise<void> => {
    await untilClosed(log, streams, fromMs, toMs);
    await worker.end();
    await auditLogs(log, market, streams, fromMs, toMs);
  };
  return { deployment, worker, streams, audit };
}

function sharing(count: number): (rig: Rig) => Promise<Figures> {
  return async (rig) => {
    const market = await Market.open(rig, 1, 20);
    const specs = Array.from({ length: rig.size(count, Math.min(count, 20)) }, (_, index) => ({
      symbols: [...market.symbols],
      interval_sec: INTERVALS_SEC[index % INTERVALS_SEC.length] ?? 1,
    }));
    const { worker, streams, audit } = await run(rig, market, specs);
    const measure = async (tradesPerSec: number): Promise<{ cpuMs: number; trades: number; windows: number }> => {
      market.tradesPerSec = tradesPerSec;
      await pause(rig.size(5000, 0));
      const [sent, startMs] = [market.sent, Date.now() - GRACE_MS];
      const { cpuMs, wallMs } = await spentOn([worker.pid], () => pause(rig.size(15_000, 1000)));
      const windows = sum(
        streams.map(({ intervalMs }) => Math.floor((startMs + wallMs) / intervalMs) - Math.floor(startMs / intervalMs)),
      );
      return { cpuMs: sum(cpuMs), trades: market.sent - sent, windows };
    };
    const fromMs = Date.now();
    const busy = await measure(rig.size(20_000, 500));
    // With hardly any trades, what is left is the cost of closing windows, and of running at all.
    const quiet = await measure(20);
    await audit(fromMs, Date.now());
    return {
      [PER_TRADE]: ((busy.cpuMs - quiet.cpuMs) * 1000) / (busy.trades - quiet.trades),
      [WITH_CLOSING]: (busy.cpuMs * 1000) / busy.trades,
      ...(count > 1 && { "CPU per window closed, µs": (quiet.cpuMs * 1000) / quiet.windows }),
    };
  };
}

export const sharedFeed: Case = {
  title: "Streams with mixed intervals on one symbol, at 20,000 trades a second through ccxt",
  trials: { "1,000 streams": sharing(1000), "1 stream": sharing(1) },
  targets: [
    { figure: PER_TRADE, peer: "1 stream", atMost: 1.5 },
    { figure: WITH_CLOSING, peer: "1 stream" },
  ],
};

export const manyStreams: Case = {
  title: "10,000 distinct streams at 1 s, each with three indicators",
  trials: {
    async Tickweave(rig: Rig): Promise<Figures> {
      const market = await Market.open(rig, rig.size(100, 3), 500);
      const specs = Array.from({ length: rig.size(100, 3) }, (_, variant) =>
        market.symbols.map((symbol) => ({
          symbols: [symbol],
          interval_sec: 1,
          indicators: {
            rsi: { type: "rsi", period: 5 + (variant % 10) },
            ema: { type: "ema", period: 5 + Math.floor(variant / 10) },
            bands: { type: "bollinger", period: 10 + (variant % 11) },
          } as const,
        })),
      ).flat();
      const { deployment, worker, streams, audit } = await run(rig, market, specs);
      const crowd = new Crowd(rig);
      await crowd.order({ type: "join", places: [{ address: streams.at(-1)?.wsUrl ?? "", seq: null }], atOnce: 1 });
      await pause(rig.size(20_000, 0));
      await crowd.order({ type: "delays" });
      const fromMs = Date.now();
      const { cpuMs, wallMs } = await spentOn([worker.pid, deployment.redis.pid], () => pause(rig.size(30_000, 2000)));
      const [workerShare = 0, redisShare = 0] = cpuMs.map((ms) => (100 * ms) / wallMs);
      await crowd.order({ type: "hear", count: Math.floor(wallMs / 1000) });
      const [, worstMs = 0] = await crowd.order({ type: "delays" });
      const peakMb = residentKb(worker.pid, "VmHWM") / 1000;
      const stored = Number(/used_memory:(\d+)/.exec(await deployment.redis.command("info", "memory"))?.[1]);
      await audit(fromMs, fromMs + wallMs);
      return {
        [CORE]: workerShare,
        [PEAK]: peakMb,
        "Last stream's worst delay, ms": worstMs - GRACE_MS,
        "Redis, % of a core": redisShare,
        "Redis memory, MB": stored / 1e6,
      };
    },
  },
  targets: [
    { figure: CORE, atMost: 60 },
    { figure: PEAK, atMost: 1000 },
  ],
};
