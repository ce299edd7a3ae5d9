// A tenant at the limits of the default plan, or at the share of them in the first argument. It exits on a lost event.
import { setPriority } from "node:os";
import { RateLimitError, Tickweave } from "@tickweave/sdk";
import { DEFAULT_LIMITS } from "@tickweave/spec";
import { type Audience, Client } from "../crowd/client.ts";
import { createAll } from "../rig/deployment.ts";

const limitOf = (name: keyof typeof DEFAULT_LIMITS): number =>
  Math.ceil((DEFAULT_LIMITS[name] ?? 0) * Number(process.argv[2]));
const client = new Tickweave({ maxRetries: 0 });
const symbols = Array.from({ length: limitOf("max_symbols") }, (_, index) => `OWN${index}/USDT`);
const streams = await createAll(
  client,
  Array.from({ length: limitOf("max_streams") }, () => ({
    symbols,
    sources: [{ type: "push" }],
    interval_sec: DEFAULT_LIMITS.min_interval_sec ?? 1,
    replay_sec: limitOf("max_replay_sec"),
    grace_ms: 20,
    indicators: { rsi: { type: "rsi" }, macd: { type: "macd" }, bands: { type: "bollinger" } },
    models: { next: { type: "logistic" } },
  })),
);

const audience: Audience = {
  heard(): void {},
  failed(cause: string): void {
    throw new Error(cause);
  },
};
await Promise.all(
  Array.from(
    { length: limitOf("max_connections") },
    (_, index) => new Client(streams[index % streams.length]?.ws_url ?? "", null, audience).opened,
  ),
);

// Its own work would be on another machine, so here it gives way to the servers.
setPriority(19);
let id = 0;
let requests = 0;
setInterval(() => {
  const records = Array.from(
    { length: limitOf("ingest_records_per_sec") / limitOf("requests_per_sec") },
    () =>
      ({ kind: "trade", id: ++id, symbol: symbols[id % symbols.length], price: 100 + (id % 97), amount: 1 }) as const,
  );
  client.streams.ingest(streams[requests++ % streams.length] ?? "", records).catch((error: unknown) => {
    if (!(error instanceof RateLimitError)) throw error;
  });
}, 1000 / limitOf("requests_per_sec"));
process.on("disconnect", () => process.exit());
console.log("ready");
