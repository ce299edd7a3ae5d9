import { listen } from "@tickweave/sdk";
import {
  BinanceDouble,
  brokenPromises,
  needsData,
  needsRedis,
  RedisServer,
  SimulatedClock,
  until,
  xrpTape,
} from "@tickweave/testkit";
import { describe, expect, it, onTestFinished } from "vitest";
import { startStack } from "../testing/stack.ts";

describe("from an exchange through ccxt, the engine, Redis, the broker and listen()", () => {
  needsData();
  needsRedis();

  it("a real day of XRP/ETH, and then a burst of 20,000 trades, arrive to the last digit", async () => {
    const [binance, redis] = await Promise.all([new BinanceDouble().start(), RedisServer.start()]);
    const clock = new SimulatedClock(Date.now());
    const stack = await startStack(
      {
        demo: false,
        redis_url: redis.url,
        default_exchanges: ["binance"],
        exchanges: { binance: binance.settings },
        lease_sec: 60,
      },
      clock,
    );
    const controller = new AbortController();
    const events = [];
    const listening = (async () => {
      for await (const event of listen("XRP/ETH on binance every 1s", {
        url: stack.url,
        apiKey: stack.apiKey,
        signal: controller.signal,
      }))
        events.push(event);
    })();
    onTestFinished(async () => {
      controller.abort();
      await listening;
      await stack.stop();
      binance.stop();
      await redis.stop();
    });
    await clock.drive("a complete window", () => events.at(-1)?.quality.complete);

    // The day is played a thousand times as fast, in its own order and spacing.
    const day = xrpTape();
    const startMs = clock.now();
    const waiting = day
      .map((trade) => ({ ...trade, ts: startMs + Math.floor((trade.ts - day[0].ts) / 1000) }))
      .reverse();
    await clock.drive(
      "the day to pass",
      () => {
        while (waiting.at(-1)?.ts <= clock.now()) binance.trade("XRPETH", waiting.pop());
        return waiting.length === 0;
      },
      20,
    );
    const total = (field) => events.reduce((sum, event) => sum + event[field], 0);
    await clock.drive(
      "its last window",
      () => Date.parse(events.at(-1).window_start) > binance.tape("XRPETH").at(-1).ts,
    );
    expect([total("trade_count"), total("volume_sum")]).toEqual([5929, 2_753_204]);

    for (let index = 0; index < 20_000; index++)
      binance.trade("XRPETH", { ...day[index % day.length], id: day.at(-1).id + 1 + index, ts: clock.now() });
    await until("the burst to be sent", () =>
      [...binance.sockets.keys()].every(({ bufferedAmount }) => bufferedAmount === 0),
    );
    await clock.drive(
      "the burst's window",
      () => Date.parse(events.at(-1).window_start) > binance.tape("XRPETH").at(-1).ts,
    );
    expect(total("trade_count")).toBe(25_929);
    expect(events.filter(({ trade_count, quality }) => trade_count > 0 && !quality.complete)).toEqual([]);
    expect(brokenPromises(events, () => binance.tape("XRPETH"))).toEqual([]);
    expect(await redis.command("keys", "*:log")).toContain(events[0].stream_id);
  });
});
