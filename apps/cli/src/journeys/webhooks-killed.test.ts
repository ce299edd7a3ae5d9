import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Tickweave } from "@tickweave/sdk";
import {
  freePort,
  needsRedis,
  ReceiverDouble,
  RedisServer,
  scratchFolder,
  seededRandom,
  serve,
  until,
} from "@tickweave/testkit";
import { Webhook } from "standardwebhooks";
import { describe, expect, it, onTestFinished } from "vitest";
import { seedDataDir } from "../testing/data-dir.ts";
import { ON_EACH_TRADE } from "../testing/stack.ts";

describe("with a receiver that fails at random and a server that is killed midway", () => {
  needsRedis();
  const cwd = scratchFolder();

  it("every event arrives, in order, and repeats carry the same id", async () => {
    const [random, redis, port] = [seededRandom(4), await RedisServer.start(), await freePort()];
    const start = () =>
      serve(["--demo", "--data-dir", ".", "--port", String(port)], {
        cwd,
        env: { REDIS_URL: redis.url, TICKWEAVE_EGRESS_ALLOW: "127.0.0.1", TICKWEAVE_LEASE_SEC: "1" },
      });
    await seedDataDir(cwd);
    let server = await start();
    let killed: Promise<unknown> | undefined;
    const receiver = await new ReceiverDouble(({ body }) => {
      // The server dies before it can hear that this one was taken.
      if (JSON.parse(body).seq !== 30 || killed) return { status: random() < 0.25 ? 500 : 204 };
      killed = server.end("SIGKILL");
      return { hangs: true };
    }).start();
    onTestFinished(() => Promise.all([server.end("SIGKILL"), redis.stop(), receiver.stop()]));

    const client = new Tickweave({
      url: server.url,
      apiKey: JSON.parse(readFileSync(join(cwd, "credentials.json"), "utf8")).api_key,
    });
    const stream = await client.streams.create({ ...ON_EACH_TRADE, replay_sec: 600 });
    const { secret } = await client.webhooks.create(stream, { url: receiver.url });
    const push = (from, length) =>
      client.streams.ingest(
        stream,
        Array.from({ length }, (_, at) => ({ kind: "trade", price: from + at, amount: 1 })),
      );
    await push(1, 50);
    await until("the kill", () => killed, 60_000);
    server = await start();
    await push(51, 10);
    await until("the last event", () => receiver.taken.some(({ body }) => JSON.parse(body).price_close === 60), 60_000);

    const verified = ({ body, headers }) => new Webhook(secret).verify(body, headers);
    const prices = Array.from({ length: 60 }, (_, at) => at + 1);
    expect(receiver.taken.map((each) => verified(each).price_close)).toEqual([
      ...prices.slice(0, 30),
      ...prices.slice(29),
    ]);
    expect(receiver.asked.length).toBeGreaterThan(70);
    for (const name of [
      ({ headers }) => headers["webhook-id"],
      (each) => `${each.headers["webhook-id"]} ${verified(each).seq}`,
    ])
      expect(new Set(receiver.asked.map(name)).size).toBe(60);
  });
});
