import { BinanceDouble, madeCandles, SimulatedClock } from "@tickweave/testkit";
import { RSI } from "trading-signals";
import { afterAll, beforeAll, expect, it } from "vitest";
import { type Stack, startStack } from "../testing/stack.ts";

const START = Date.UTC(2026, 0, 5, 12);
const binance = new BinanceDouble();
const seconds = madeCandles(START - 6_000_000, 7000, 1000);
let stack: Stack;
let trades = 0;

beforeAll(async () => {
  await binance.start();
  binance.candles.set("BTCUSDT 1s", seconds);
  const settings = { demo: false, default_exchanges: ["binance"], exchanges: { binance: binance.settings } };
  stack = await startStack(settings, new SimulatedClock(START));
  // It keeps the socket open, so that a new stream's first window can have a trade.
  await stack.client.streams.create({
    symbols: ["BTC/USDT", "ETH/USDT"],
    sources: [{ type: "ccxt", channels: ["trades"] }],
  });
  await stack.clock.drive("the feeds", () => binance.subscribers("ethusdt@trade") > 0, 10);
});
afterAll(async () => {
  await stack.stop();
  binance.stop();
});

async function firstEvent(symbol: string, spec: object, hasTrade = true) {
  const { clock, client } = stack;
  await clock.driveFor(10_100 - (clock.now() % 10_000), 100);
  const stream = await client.streams.create({
    symbols: [symbol],
    interval: "10s",
    sources: [{ type: "ccxt", channels: ["trades"] }],
    ...spec,
  });
  const latest = async () => (await client.streams.events(stream, { from: 0 })).events[0];
  await clock.driveFor(1000, 100);
  if (hasTrade)
    binance.trade(symbol.replace("/", ""), { id: ++trades, ts: clock.now(), price: 60_100, amount: 1, side: "buy" });
  await clock.drive("the first event", latest, 50);
  return latest();
}

it("a new stream's first event has the values that its past gives", async () => {
  const indicators = { rsi: { type: "rsi" }, sma: { type: "sma", period: 3 } };
  const event = await firstEvent("BTC/USDT", { indicators, models: { next: { type: "logistic" } } });
  const past = seconds
    .filter(([ts]) => ts < Date.parse(event.window_start) && ts % 10_000 === 9000)
    .map((candle) => candle[4]);
  const closes = [...past, 60_100];
  const oracle = new RSI(14);
  for (const close of closes) oracle.add(close);
  expect(event.indicators.rsi).toBeCloseTo(Number(oracle.getResult()), 8);
  expect(event.indicators.sma).toBeCloseTo((closes.at(-1) + closes.at(-2) + closes.at(-3)) / 3, 8);
  expect([event.seq, event.trade_count, event.models.next.ready]).toEqual([1, 1, true]);
});

it("a first window without a trade has the last value of the past", async () => {
  const event = await firstEvent("BTC/USDT", { indicators: { last: { type: "sma", period: 1 } } }, false);
  const [, , , , close] = seconds.findLast(([ts]) => ts < Date.parse(event.window_start));
  expect(event).toMatchObject({ seq: 1, price_close: null, indicators: { last: close } });
});

it.each([
  ["it is turned off", "BTC/USDT", { warm_start: false }],
  ["there is no history", "ETH/USDT", {}],
])("a stream starts cold when %s", async (_, symbol, spec) => {
  expect(await firstEvent(symbol, { ...spec, indicators: { rsi: { type: "rsi" } } })).toMatchObject({
    price_close: 60_100,
    indicators: { rsi: null },
  });
});
