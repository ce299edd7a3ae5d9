import { randomBytes } from "node:crypto";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Tickweave } from "@tickweave/sdk";
import { BinanceDouble, PostgresServer, RedisServer, Relay, seededRandom, serve } from "@tickweave/testkit";

export type Fleet = Awaited<ReturnType<typeof startFleet>>;

/** An API, two workers and two brokers as processes, on a Redis and a Postgres, beside an exchange that keeps trading. */
export async function startFleet(settings = {}) {
  const cwd = await mkdtemp(join(tmpdir(), "tickweave-fleet-"));
  const [binance, redis, postgres, balancer] = await Promise.all([
    new BinanceDouble().start(),
    RedisServer.start(),
    PostgresServer.start(),
    Relay.start(),
  ]);
  const adminKey = randomBytes(24).toString("hex");
  const config = {
    redis_url: redis.url,
    database_url: await postgres.newDatabase(),
    secret: randomBytes(24).toString("hex"),
    admin_key: adminKey,
    public_ws_base: `ws://127.0.0.1:${balancer.port}`,
    default_exchanges: ["binance"],
    exchanges: { binance: binance.settings },
    ...settings,
  };
  await writeFile(join(cwd, "config.json"), JSON.stringify(config));

  const random = seededRandom(7);
  let id = 0;
  const trading = setInterval(() => {
    for (const market of ["BTCUSDT", "ETHUSDT"]) {
      const [price, amount] = [100 + Math.floor(random() * 40) / 4, 1 + Math.floor(random() * 9)];
      binance.trade(market, { id: ++id, ts: Date.now(), side: random() < 0.5 ? "buy" : "sell", price, amount });
    }
  }, 40);

  let processes = [];
  const alive = (role: string) =>
    processes.filter((each) => each.role === role && each.child.exitCode === null && each.child.signalCode === null);
  async function add(role: string, env = {}) {
    const added = Object.assign(await serve(["--config", "config.json", "--roles", role], { cwd, env }), { role });
    processes.push(added);
    balancer.targets = alive("broker").map(({ wsUrl }) => Number(new URL(wsUrl).port));
    return added;
  }
  // All five start at once on an empty database, which one of them migrates.
  const [api] = await Promise.all(["api", "worker", "worker", "broker", "broker"].map((role) => add(role)));
  const admin = new Tickweave({ url: api.url, adminKey });
  const { api_key: apiKey } = await admin.tenants.create({ name: "fleet", limits: { min_interval_sec: 0.1 } });

  return {
    binance,
    redis,
    postgres,
    balancer,
    api,
    apiKey,
    add,
    alive,
    config,
    client: () => new Tickweave({ url: api.url, apiKey }),
    async metric({ url }, name: string) {
      const text = await (await fetch(`${url}/metrics`, { headers: { authorization: `Bearer ${adminKey}` } })).text();
      return Number(new RegExp(`^tickweave_${name} (\\S+)`, "m").exec(text)?.[1] ?? 0);
    },
    async stop() {
      clearInterval(trading);
      await Promise.all(processes.map((each) => each.end("SIGKILL")));
      processes = [];
      balancer.close();
      binance.stop();
      await Promise.all([redis.stop(), postgres.stop(), rm(cwd, { recursive: true })]);
    },
  };
}
