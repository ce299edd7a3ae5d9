import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { Bot, StateFile } from "@tickweave/bot";
import { systemClock } from "@tickweave/clock";
import { documentOf, strategyOf } from "@tickweave/strategy";
import {
  BinanceAccountDouble,
  plantedCandles,
  scratchFolder,
  TelegramDouble,
  tickweave,
  until,
} from "@tickweave/testkit";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { type Stack, startStack } from "../testing/stack.ts";

const cwd = scratchFolder();
const save = (name, content) =>
  writeFile(join(cwd, name), typeof content === "string" ? content : JSON.stringify(content));

describe("a paper bot", () => {
  const PUSHED = { interval_sec: 1, grace_ms: 500, sources: [{ type: "push" }] };
  let stack: Stack;
  beforeAll(async () => {
    stack = await startStack();
  });
  afterAll(() => stack.stop());

  async function start(name, written, options = {}) {
    const [halt, fills, notes] = [new AbortController(), [], []];
    const file = await StateFile.open(join(cwd, name), "paper", () => {});
    const given = {
      name,
      file,
      client: stack.client,
      clock: stack.clock,
      checkpoints: new Map(),
      maxDelayMs: 30_000,
      ...options,
    };
    const strategyWith = (params) => strategyOf(documentOf(written), params);
    const running = new Bot({
      ...given,
      strategyWith,
      onFill: (fill) => fills.push(fill),
      note: (text) => notes.push(text),
    }).run(halt.signal);
    await stack.clock.drive("the bot", () => notes.some((text) => text.startsWith("Trading")));
    await stack.clock.advance(2000 - (stack.clock.now() % 1000));
    return {
      fills,
      notes,
      state: file.state,
      /** Time passes no faster than the bot keeps up, or on a busy machine its events would go stale. */
      async upTo(endMs) {
        while (!(file.state.trader.endMs >= endMs)) {
          await stack.clock.advance(100);
          await stack.clock.drive("the bot to keep up", () => file.state.trader.endMs >= stack.clock.now() - 3000, 1);
        }
      },
      async stop() {
        halt.abort();
        let isOver = false;
        running.finally(() => (isOver = true));
        await stack.clock.drive("the bot to stop", () => isOver, 100).finally(file.close);
      },
    };
  }

  /** Each window's prices, from the next second but one. Gives the trades. */
  async function push(streamId, windows) {
    const startMs = 1000 * Math.ceil(stack.clock.now() / 1000 + 1);
    const trades = windows.flatMap((prices, at) =>
      prices.map((price, part) => ({ kind: "trade", ts: startMs + 1000 * at + 100 * part, price, amount: 1 })),
    );
    await stack.client.streams.ingest(streamId, trades);
    return { trades, endMs: startMs + 1000 * windows.length };
  }

  it("fed a tape through the server makes the same trades as the backtest of that tape, and tells of them", async () => {
    const telegram = await new TelegramDouble().start();
    onTestFinished(() => telegram.stop());
    const written = {
      spec: { ...PUSHED, indicators: { fast: { type: "ema", period: 2 }, slow: { type: "sma", period: 5 } } },
      long: { enter: "indicators.fast > indicators.slow" },
      short: { enter: "indicators.fast < indicators.slow" },
      exits: { atr_stop: { period: 3, multiple: 0.8 }, partial: [{ profit_pct: 0.4, share: 0.5 }] },
      scale_in: { step_pct: 0.2 },
    };
    const bot = await start("tape", written, {
      publishes: true,
      chat: { url: telegram.url, token: TelegramDouble.TOKEN, chatId: "1" },
    });
    const windows = plantedCandles({ length: 55 }).map((candle, at) => (at === 30 ? [] : candle.slice(1, 5)));
    const { trades, endMs } = await push(bot.state.stream.id, windows);
    await bot.upTo(endMs + 3000);
    const laterMs = stack.clock.now() + 1000;
    const figure = await stack.clock.drive("its last figures", async () =>
      (await stack.client.streams.events(bot.state.figuresStreamId, { limit: 3 })).events
        .flatMap(({ raw_data }) => raw_data.custom ?? [])
        .find(({ ts }) => Date.parse(ts) > laterMs),
    );
    await bot.stop();

    await Promise.all([
      save("tape.json", written),
      save("tape.csv", `ts,price,amount\n${trades.map(({ ts, price }) => `${ts},${price},1`).join("\n")}`),
    ]);
    const result = JSON.parse(
      (await tickweave(["backtest", "tape.json", "--file", "tape.csv", "--json"], { cwd }).ended).stdout,
    );
    expect(result.trades.length).toBeGreaterThan(8);
    expect(bot.fills.flatMap(({ trade }) => trade ?? [])).toEqual(result.trades);
    expect(figure.data.equity).toBe(result.final_equity);
    expect(telegram.messages[0].text).toMatch(/^tape \(paper\): (buy|sell) [\d.]+ BTC\/USDT at [\d.]+ \(enter\)\.$/);
  });

  it("opens nothing on replayed or stale events, and a restart resets no breaker", async () => {
    const written = {
      spec: PUSHED,
      long: { enter: "price_close == 10", exit: "price_close == 9" },
      breakers: { drawdown_pct: 50 },
    };
    const play = async (bot, ...prices) =>
      bot.upTo(
        (
          await push(
            bot.state.stream.id,
            prices.map((price) => [price]),
          )
        ).endMs,
      );
    let bot = await start("restarts", written);
    await play(bot, 10, 11);
    await bot.stop();
    await push(bot.state.stream.id, [[9], [11], [10], [11]]);
    await stack.clock.driveFor(8000, 250);
    bot = await start("restarts", written, { maxDelayMs: 60_000 });
    expect(bot.fills.map(({ reason }) => reason)).toEqual(["exit"]);
    await play(bot, 10, 20, 9, 9);
    await bot.stop();

    const entriesWith = async (options) => {
      const again = await start("restarts", written, options);
      await play(again, 10, 11);
      await again.stop();
      return again.fills.length;
    };
    expect([
      await entriesWith({}),
      await entriesWith({ resetsBreakers: true, maxDelayMs: 400 }),
      await entriesWith({}),
    ]).toEqual([0, 0, 1]);
  });

  it("takes on what the optimiser finds, when it is flat", async () => {
    const written = {
      params: { period: 5 },
      spec: { ...PUSHED, indicators: { mean: { type: "sma", period: "$period" } } },
      long: { enter: "false" },
    };
    const bot = await start("tuned", written, { tuning: { everyMs: 60_000, tune: async () => ({ period: 9 }) } });
    await stack.clock.drive("new params", () => bot.state.params.period === 9, 1000);
    expect((await stack.client.streams.get(bot.state.stream.id)).spec.indicators.mean.period).toBe(9);
    await bot.stop();
  });

  it("is the only kind that runs on simulated data, and --live must be confirmed", async () => {
    const venue = await new BinanceAccountDouble().start();
    onTestFinished(() => venue.stop());
    const { run } = await command(stack, venue);
    expect(await run("--live").ended).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("--confirm BTC/USDT"),
    });
    expect(await run("--sandbox").ended).toMatchObject({ status: 2, stderr: expect.stringContaining("simulated") });
    expect(venue.orders).toEqual([]);
  });
});

async function command({ url, apiKey }, { settings, credentials }) {
  await save("config.json", { exchanges: { binance: settings } });
  await save("always.json", {
    spec: { interval: "200ms", sources: [{ type: "ccxt", exchange: "binance", channels: ["trades"] }] },
    long: { enter: "true" },
    sizing: { max_exposure: 1000 },
    costs: { slippage_bps: 0 },
    exits: { trailing: [{ distance_pct: 10 }] },
  });
  const env = {
    TICKWEAVE_URL: url,
    TICKWEAVE_API_KEY: apiKey,
    EXCHANGE_API_KEY: credentials.apiKey,
    EXCHANGE_SECRET: credentials.secret,
  };
  return { run: (...flags) => tickweave(["bot", "always.json", "--config", "config.json", ...flags], { cwd, env }) };
}

it("a live bot that is killed in the middle of an order comes back with the right position", async () => {
  const venue = await new BinanceAccountDouble().start();
  const stack = await startStack(
    { demo: false, default_exchanges: ["binance"], exchanges: { binance: venue.settings } },
    systemClock,
  );
  let id = 0;
  const trading = setInterval(
    () => venue.trade("BTCUSDT", { id: ++id, ts: Date.now(), side: "buy", price: 100, amount: 1 }),
    40,
  );
  const { run } = await command(stack, venue);
  venue.mishaps.push("taken in silence");
  let bot = run("--live", "--confirm", "BTC/USDT");
  onTestFinished(async () => {
    clearInterval(trading);
    await Promise.all([bot.end("SIGKILL"), stack.stop()]).finally(() => venue.stop());
  });
  await until("the order", () => venue.orders.length > 0, 60_000);
  expect((await bot.end("SIGKILL")).stdout).toBe("");
  bot = run("--live", "--confirm", "BTC/USDT");
  await until("the stop", () => venue.open.length > 0, 60_000);
  const { status, stdout, stderr } = await bot.end();
  expect([status, JSON.parse(stdout)]).toMatchObject([
    0,
    { mode: "live", side: "buy", units: 9.99, price: 100, reason: "enter" },
  ]);
  expect(venue.orders.map(({ type, amount }) => [type, amount])).toEqual([
    ["MARKET", 10],
    ["STOP_LOSS", 9.99],
  ]);
  expect(stderr).not.toMatch(/loopback-|signature/);
});
