import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { resample } from "@tickweave/engine";
import {
  BinanceDouble,
  dataFile,
  needsData,
  readLines,
  SimulatedClock,
  scratchFolder,
  tickweave,
} from "@tickweave/testkit";
import { ADX, ATR, EMA, RSI } from "trading-signals";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { type Stack, startStack } from "../testing/stack.ts";

const FILE = "history/BTCUSDT_15m_2025.csv.gz";
const [QUARTER, DAY] = [900_000, 86_400_000];
const cwd = scratchFolder();
const outcome = (...words) => tickweave(words, { cwd }).ended;
const saved = (name, text) => {
  writeFileSync(join(cwd, name), text);
  return name;
};

const lines = needsData() ? readLines(FILE) : [];
const quarters = lines.slice(1).map((line) => {
  const [time, ...figures] = line.split(",");
  const [open, high, low, close, volume] = figures.map(Number);
  return { ts: Date.parse(time), open, high, low, close, volume };
});

/** The real year, moved on by `shiftMs`. It has the candles of the future too, as if they were open. */
async function exchangeWith(shiftMs) {
  const binance = new BinanceDouble().listPerpetuals(["BTC/USDT"]);
  await binance.start();
  for (const [name, ms] of Object.entries({ "15m": QUARTER, "4h": 16 * QUARTER, "1d": DAY })) {
    const rows = resample(quarters, { ms }).map(({ ts, ...figures }) => [ts + shiftMs, ...Object.values(figures)]);
    binance.candles.set(`BTCUSDT ${name}`, rows);
  }
  return binance;
}

describe("a server, seven minutes into a real quarter of an hour", () => {
  const END = Date.UTC(2025, 10, 5, 13, 15);
  let [binance, stack]: [BinanceDouble, Stack] = [];
  beforeAll(async () => {
    binance = await exchangeWith(0);
    const settings = { demo: false, default_exchanges: ["binance"], exchanges: { binance: binance.settings } };
    stack = await startStack(settings, new SimulatedClock(END + 420_000));
  });
  afterAll(async () => {
    await stack?.stop();
    binance?.stop();
  });
  const driven = async (promise) => {
    let isDone = false;
    promise.catch(() => {}).finally(() => (isDone = true));
    await stack.clock.drive("the reply", () => isDone, 1);
    return promise;
  };

  it("gives one signal by its route, in a stream's first event, and from a file that ends there", async () => {
    const reply = await driven(stack.client.analytics.signal({ symbol: "btc", options: { market: "futures" } }));
    const closed = quarters.filter(({ ts }) => ts < END);
    const atr = new ATR(14);
    for (const candle of closed) atr.add(candle);
    const days = resample(closed, { ms: DAY }).slice(0, -1);
    const [adx, ...emas] = [new ADX(14), new EMA(9), new EMA(21), new EMA(50)];
    for (const day of days) for (const each of [adx, ...emas]) each.add(each === adx ? day : day.close);
    const [fast, medium, slow] = emas.map((ema) => ema.getResult());
    const trend =
      10 * Math.trunc((Math.sign(fast - medium) + Math.sign(medium - slow)) / 2) +
      6 * Number(adx.getResult() > 25) * Math.sign(adx.pdi - adx.mdi) +
      4 * Math.sign(days.at(-1).close - slow);
    expect(reply).toMatchObject({
      symbol: "BTC/USDT:USDT",
      signal: { ts: new Date(END).toISOString(), layers: { trend } },
      trade_plan: { atr: expect.closeTo(atr.getResult(), 3) },
      position_size: { lot_size: 0.001 },
      backtest_row: { close: closed.at(-1).close },
      disclaimer: expect.stringContaining("not investment advice"),
    });

    const sources = [{ type: "ccxt", channels: ["trades"] }];
    const stream = await stack.client.streams.create({ symbols: [reply.symbol], sources, signal: true });
    const first = async () => (await stack.client.streams.events(stream, { from: 0 })).events[0];
    await stack.clock.drive("an event", first, 10);
    expect(reply).toMatchObject((await first()).signal);

    const file = saved("until.csv", lines.slice(0, closed.length + 1).join("\n"));
    const { stdout } = await outcome("signal", "BTC", "-m", "futures", "--file", file, "-o", "json");
    expect(JSON.parse(stdout).signal).toEqual(reply.signal);
  });

  it("gives a scalogram of closed candles", async () => {
    const { times, scales, magnitudes } = await driven(
      stack.client.analytics.scalogram({ symbol: "BTC/USDT", interval: "15m", limit: 100, maxScale: 8 }),
    );
    expect([times.length, Date.parse(times.at(-1)), scales.at(-1)]).toEqual([100, END - QUARTER, 8]);
    expect(magnitudes.map(({ length }) => length)).toEqual(scales.map(() => 100));
  });

  it.each([
    ["GET /v1/signals?symbol=BTC&risk_pct=0", "risk_pct"],
    ['GET /v1/signals?symbol=BTC&config={"trend":{"ema_fst":1}}', 'Did you mean "ema_fast"?'],
    ["GET /v1/signals?symbol=BTC&to=2025-01-20", "19 closed candles of 1d, too few for the trend layer"],
    ["GET /v1/signals?symbol=DOGE", "does not list DOGE/USDT"],
    ["GET /v1/scalogram?symbol=BTC&interval=1d&from=2025-03-01&to=2025-03-03", "has 2 closed candles"],
    ["POST /v1/streams", 'Did you mean "price_close"?', { spec: { filter: "price_clsoe > 1" } }],
  ])("refuses %s", async (request, cause, body) => {
    expect(await driven(stack.call(request, { body }))).toMatchObject({
      status: 400,
      body: { detail: expect.stringContaining(cause) },
    });
  });
});

describe("the signal command", () => {
  it("reads an exchange with no server, and goes on past a symbol that fails", async () => {
    const binance = await exchangeWith(Date.now() - (Date.now() % DAY) - Date.UTC(2025, 10, 5));
    const settings = { exchanges: { binance: binance.settings }, default_exchanges: ["binance"] };
    const config = saved("signal.yaml", JSON.stringify({ ...settings, balance: 1, signal: { plan: { stop_atr: 2 } } }));
    const startedMs = Date.now();
    const { status, stdout, stderr } = await outcome(
      "signal",
      "BTC",
      "DOGE",
      "-c",
      config,
      "-b",
      "5,000",
      "-r",
      "2%",
      "-o",
      "json",
      "--debug",
    );
    binance.stop();
    const [reply, ...others] = JSON.parse(stdout);
    expect([status, others, stderr]).toEqual([
      1,
      [],
      expect.stringMatching(/not list DOGE[\s\S]*"stop_atr":2[\s\S]*trigger: .*"rsi"/),
    ]);
    expect(reply).toMatchObject({
      exchange: "binance",
      market: "spot",
      position_size: { risk_budget: 100, lot_size: 0.001 },
    });
    expect(Date.parse(reply.signal.ts)).toSatisfy((ts) => ts <= Date.now() && ts > startedMs - QUARTER);
  });

  it("prints a summary that says what it is not", async () => {
    const { status, stdout } = await outcome("signal", "BTC/USDT", "--file", dataFile(FILE));
    expect([status, stdout]).toEqual([
      0,
      expect.stringMatching(/^BTC\/USDT \(file, spot\) at 2025-11-09T18:30[\s\S]+not investment advice/),
    ]);
  });

  it.each([
    [["--file", dataFile("history/BTCUSDT_1h_2020-2025.csv.gz")], "longer intervals in --config"],
    [["--file", dataFile("candles/BTC-PERP-1m-2022-01.csv.gz")], "too few for the trend layer"],
    [["--demo", "-r", "150"], "risk_pct"],
    [["--demo", "-b", "lots"], "Give a number"],
  ])("refuses %j", async (words, cause) => {
    expect(await outcome("signal", "BTC", ...words)).toMatchObject({
      status: 2,
      stdout: "",
      stderr: expect.stringContaining(cause),
    });
  });
});

it("run takes a sentence with an alert and a filter", async () => {
  const sentence = "BTC 15m, alert me when RSI drops below 15, only when RSI is above 100";
  const { stdout } = await outcome("run", sentence, "--file", dataFile(FILE));
  const rsi = new RSI(14);
  const isLow = quarters.map(({ close }) => (rsi.add(close) ?? 50) < 15);
  const expected = quarters.filter((_, at) => isLow[at] && !isLow[at - 1]).map(({ ts }) => ts);
  expect(expected.length).toBeGreaterThan(10);
  expect(
    stdout
      .trim()
      .split("\n")
      .map((line) => Date.parse(JSON.parse(line).window_start)),
  ).toEqual(expected);
});
