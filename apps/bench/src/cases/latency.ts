import { freePort, RedisServer, type Served, until } from "@tickweave/testkit";
import type { Case, Figures } from "../case.ts";
import { Crowd } from "../crowd/crowd.ts";
import { Deployment } from "../rig/deployment.ts";
import { Market } from "../rig/market.ts";
import { peerFile, type Rig } from "../rig/rig.ts";
import { sampleEvent } from "../rig/sample-event.ts";

const INTERVAL_MS = 100;
/** The least that `auto` gives. */
export const GRACE_MS = 20;
export const P50 = "p50, ms";
export const P99 = "p99, ms";

/** From the moment that a window is due to close, which is its end plus the grace, to a client's reading it. */
export async function delaysAt(rig: Rig, address: string): Promise<Figures> {
  const crowd = new Crowd(rig);
  await crowd.order({ type: "join", places: [{ address, seq: null }], atOnce: 1 });
  await crowd.order({ type: "hear", count: rig.size(100, 2) });
  await crowd.order({ type: "delays" });
  await crowd.order({ type: "hear", count: rig.size(500, 15) });
  const [p50 = 0, p99 = 0] = await crowd.order({ type: "delays" });
  return { [P50]: p50 - GRACE_MS, [P99]: p99 - GRACE_MS };
}

/** A process for each role, and a tenant with one fast stream from an exchange. */
export async function watchedStream(rig: Rig): Promise<{ deployment: Deployment; api: Served; address: string }> {
  const market = await Market.open(rig, 1, 200);
  const deployment = await Deployment.start(rig, market.binance);
  const [broker] = await Promise.all([deployment.role("broker"), deployment.role("worker")]);
  const api = await deployment.role("api", broker);
  const { client } = await deployment.tenant(api);
  const stream = await client.streams.create({
    symbols: [...market.symbols],
    interval_sec: INTERVAL_MS / 1000,
    grace_ms: GRACE_MS,
  });
  await until(
    "a complete window",
    async () => (await client.streams.events(stream, { limit: 1 })).events[0]?.quality.complete,
  );
  return { deployment, api, address: stream.ws_url };
}

export const latency: Case = {
  title: "From a window's close to a client, at light load",
  trials: {
    Tickweave: async (rig) => delaysAt(rig, (await watchedStream(rig)).address),
    async "Bare Redis and ws"(rig: Rig): Promise<Figures> {
      const [{ url }, port] = [rig.own(await RedisServer.start()), await freePort()];
      const start = (...words: string[]): unknown =>
        rig.launch(process.execPath, [peerFile("bare-redis.mjs"), ...words]);
      start("read", url, String(port));
      await until("the reader to start", () => fetch(`http://127.0.0.1:${port}`).catch(() => null));
      start("write", url, ...[sampleEvent(), INTERVAL_MS, GRACE_MS].map((value) => JSON.stringify(value)));
      return delaysAt(rig, `ws://127.0.0.1:${port}/`);
    },
  },
  targets: [{ figure: P50, peer: "Bare Redis and ws", atMost: 2 }],
};
