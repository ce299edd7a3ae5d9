import { ok, strictEqual } from "node:assert";
import { readdirSync } from "node:fs";
import { setTimeout as pause } from "node:timers/promises";
import { Tickweave } from "@tickweave/sdk";
import { seededRandom } from "@tickweave/testkit";
import type { Case, Figures } from "../case.ts";
import { Deployment } from "../rig/deployment.ts";
import { Market } from "../rig/market.ts";
import { settled } from "../rig/meter.ts";
import type { Rig } from "../rig/rig.ts";

const HEAP = "Heap, end ÷ start";
const HANDLES = "Handles, end − start";
const KEYS = "Redis keys, end − start";

/** Creates a stream, has three sockets read a few of its events, changes it under them, and deletes it. */
async function visit(url: string, apiKey: string, symbol: string, events: number): Promise<void> {
  const client = new Tickweave({ url, apiKey });
  const spec = {
    symbols: [symbol],
    interval: "250ms",
    indicators: { rsi: { type: "rsi" } },
    models: { next: { type: "logistic" } },
  } as const;
  const stream = await client.streams.create(spec);
  const read = async (): Promise<void> => {
    let expected = 0;
    for await (const { seq } of new Tickweave({ url, apiKey }).subscribe(stream, { from: 0 })) {
      strictEqual(seq, ++expected);
      if (seq === events) break;
    }
  };
  await Promise.all([
    read(),
    read(),
    read(),
    client.streams
      .update(stream, { ...spec, sources: [{ type: "ccxt" }, { type: "push" }] })
      .then(() => client.streams.ingest(stream, [{ kind: "custom", data: 1 }])),
  ]);
  await client.streams.delete(stream);
}

export const soak: Case = {
  title: "20 minutes of streams and sockets coming and going",
  isUntimed: true,
  trials: {
    async Tickweave(rig: Rig): Promise<Figures> {
      const market = await Market.open(rig, 20, 40);
      const deployment = await Deployment.start(rig, market.binance);
      const server = await deployment.role("api,worker,broker");
      const { apiKey } = await deployment.tenant(server);
      const random = seededRandom(1);
      let visits = 0;
      const churn = async (spanMs: number): Promise<{ heapMb: number; handles: number; keys: number }> => {
        const endMs = Date.now() + spanMs;
        const visitor = async (): Promise<void> => {
          for (; Date.now() < endMs; visits++)
            await visit(
              server.url,
              apiKey,
              market.symbols[Math.floor(random() * market.symbols.length)] ?? "",
              2 + Math.floor(random() * rig.size(12, 2)),
            );
        };
        await Promise.all(Array.from({ length: rig.size(10, 2) }, visitor));
        // Long enough for idle connections and rate-limit windows to end.
        await pause(rig.size(90_000, 200));
        const { heapBytes, handles } = await settled(server);
        return {
          heapMb: heapBytes / 1e6,
          handles: handles + readdirSync(`/proc/${server.pid}/fd`).length,
          keys: Number(await deployment.redis.command("dbsize")),
        };
      };
      // The start is after a first spell, which loads ccxt and compiles the code.
      const start = await churn(rig.size(120_000, 500));
      visits = 0;
      const end = await churn(rig.size(1_200_000, 1500));
      ok(visits > 0);
      return {
        Streams: visits,
        "Heap at the start, MB": start.heapMb,
        [HEAP]: end.heapMb / start.heapMb,
        [HANDLES]: end.handles - start.handles,
        [KEYS]: end.keys - start.keys,
      };
    },
  },
  targets: [
    { figure: HEAP, atMost: 1.05 },
    { figure: HANDLES, atMost: 0 },
    { figure: KEYS, atMost: 0 },
  ],
};
