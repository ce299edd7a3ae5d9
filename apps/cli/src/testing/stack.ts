import { mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Clock } from "@tickweave/clock";
import { Tickweave } from "@tickweave/sdk";
import { SimulatedClock, servicesNowhere, until } from "@tickweave/testkit";
import { pino } from "pino";
import { startServer } from "../server/server.ts";
import { settingsSchema } from "../settings/schema.ts";
import { seedDataDir } from "./data-dir.ts";

export type Stack = Awaited<ReturnType<typeof startStack>>;

/** A stream that publishes one event for each pushed trade, so that a test decides when events happen. */
export const ON_EACH_TRADE = { sources: [{ type: "push" }], bars: { by: "trades", size: 1 }, grace_ms: 0 };

/** The whole server in this process, on loopback, with simulated sources unless `settings` says otherwise. */
export async function startStack<C extends Clock = SimulatedClock>(
  settings = {},
  clock: C = new SimulatedClock(Date.now()),
) {
  const dataDir = settings.data_dir ?? (await mkdtemp(join(tmpdir(), "tickweave-stack-")));
  if (!settings.database_url && !settings.data_dir) await seedDataDir(dataDir);
  const logged: string[] = [];
  const logger = pino({ level: "debug" }, { write: (line) => logged.push(line) });
  const server = await startServer(
    settingsSchema.parse({
      port: 0,
      ws_port: 0,
      demo: true,
      data_dir: dataDir,
      ...settings,
      ...servicesNowhere(settings),
    }),
    { clock, logger },
  );
  const { api_key: apiKey, admin_key: adminKey } = JSON.parse(
    await readFile(join(dataDir, "credentials.json"), "utf8"),
  );
  const { url, wsUrl } = server;
  const client = new Tickweave({ url, apiKey, adminKey, maxRetries: 0 });

  /** `key: null` sends none. A string body is sent as it is. */
  async function call(request: string, { key = apiKey, body = undefined, headers = {} } = {}) {
    const [method, path] = request.split(" ");
    const response = await fetch(url + path, {
      method,
      headers: { ...(key && { authorization: `Bearer ${key}` }), ...headers },
      body: typeof body === "string" ? body : JSON.stringify(body),
    });
    const text = await response.text();
    return {
      status: response.status,
      headers: response.headers,
      text,
      body: response.headers.get("content-type")?.includes("json") ? JSON.parse(text) : text,
    };
  }

  return {
    url,
    wsUrl,
    apiKey,
    adminKey,
    client,
    clock,
    logged,
    dataDir,
    call,
    async tenant(limits = {}) {
      const { tenant_id: id, api_key: key } = await client.tenants.create({ name: "tenant", limits });
      return { id, key, client: new Tickweave({ url, apiKey: key, maxRetries: 0 }) };
    },
    /** Makes an `ON_EACH_TRADE` stream publish `count` events, and waits until they are in the log. */
    async publish(stream, count = 1, { owner = client, symbol = undefined, before = [] } = {}) {
      const head = async () => (await owner.streams.events(stream, { limit: 1 })).events[0]?.seq ?? 0;
      const goal = (await head()) + count;
      const ts = clock.now();
      await owner.streams.ingest(
        stream,
        Array.from({ length: count }, () => [
          ...before.map((record) => ({ ...record, ts })),
          { kind: "trade", symbol, ts, price: 1, amount: 1 },
        ]).flat(),
      );
      const isThere = async () => (await head()) >= goal;
      await (clock instanceof SimulatedClock ? clock.drive("the events", isThere, 5) : until("the events", isThere));
    },
    async stop() {
      let isStopped = false;
      const stopping = server.stop().then(() => (isStopped = true));
      await (clock instanceof SimulatedClock ? clock.drive("the server to stop", () => isStopped) : stopping);
      if (!settings.data_dir) await rm(dataDir, { recursive: true });
    },
  };
}
