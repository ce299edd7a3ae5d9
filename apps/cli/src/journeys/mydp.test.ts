import { BinanceDouble, madeCandles, SimulatedClock, until } from "@tickweave/testkit";
import { afterAll, beforeAll, expect, it } from "vitest";
import { dial } from "../testing/socket.ts";
import { type Stack, startStack } from "../testing/stack.ts";

const MINUTE = 60_000;
const OPEN = Date.UTC(2026, 0, 5, 12, 30);
const COLLECT = [
  {
    exchange: "binance_spot",
    symbols: [{ symbol: "ETHUSDT", aliases: ["WETH-USDC"], timeframes: ["1m"], candles: 20 }],
  },
  { exchange: "binance_futures_um", symbols: [{ symbol: "BTCUSDT", channels: ["liquidations"] }] },
];

const binance = new BinanceDouble().listPerpetuals(["BTC/USDT"]);
const minutes = madeCandles(OPEN - 29 * MINUTE, 30);
let stack: Stack;

const subscribed = (name) => stack.clock.drive(name, () => binance.subscribers(name) > 0, 20);
const stored = async (from) =>
  (await stack.client.history.candles({ symbol: "ETH", interval: "1m", from, asOf: stack.clock.now() })).candles.map(
    ({ close }) => close,
  );

beforeAll(async () => {
  await binance.start();
  binance.candles.set("ETHUSDT 1m", minutes).set("BTCUSDT 4h", [
    [Date.UTC(2026, 0, 5, 8), 1, 3, 0.5, 2, 7],
    [Date.UTC(2026, 0, 5, 12), 2, 4, 2, 3, 1],
  ]);
  const settings = {
    demo: false,
    anonymous: true,
    default_exchanges: ["binance"],
    exchanges: { binance: binance.settings },
    collect: COLLECT,
  };
  stack = await startStack(settings, new SimulatedClock(OPEN + 6000));
  await until("the list to be backfilled", async () => (await stored(OPEN - 20 * MINUTE)).length === 20);
});
afterAll(async () => {
  await stack.stop();
  binance.stop();
});

it.each([
  "binance_spot/BTCUSDT/4h",
  "binance_spot/BTC-USDT/4hour",
  "binance_futures_um/btcusdt/Hour4",
  "binance/BTC%2FUSDT/240",
])("/candles/%s gives the latest candles, oldest first", async (path) => {
  expect((await stack.call(`GET /candles/${path}/2`, { key: null })).body).toEqual({
    success: true,
    message: null,
    result: [
      {
        open_timestamp: Date.UTC(2026, 0, 5, 8),
        open_datetime: "2026-01-05T08:00:00",
        open: 1,
        high: 3,
        low: 0.5,
        close: 2,
        volume: 7,
      },
      {
        open_timestamp: Date.UTC(2026, 0, 5, 12),
        open_datetime: "2026-01-05T12:00:00",
        open: 2,
        high: 4,
        low: 2,
        close: 3,
        volume: 1,
      },
    ],
  });
  expect(binance.requests.includes("/fapi/v1/klines")).toBe(/futures|%2F/.test(path));
});

it.each([
  ["binance_spt/BTCUSDT/1m", 'Did you mean "binance_spot"'],
  ["binance_spot/BTCUSDX/1m", "does not list"],
  ["binance_futures_cm/BTCUSDT/1m", "does not list"],
  ["binance_spot/BTCUSDT/soon", "is not an interval"],
  ["coinex_spot/BTCUSDT/1m", "no connector for coinex"],
])("%s is an error on both routes", async (path, words) => {
  const { status, body } = await stack.call(`GET /candles/${path}/2`);
  expect([status, body]).toMatchObject([
    400,
    { success: false, message: expect.stringContaining(words), result: null },
  ]);
  expect(await dial(`${stack.wsUrl}/ws/${path}`).closing()).toEqual({
    code: 1008,
    reason: expect.stringContaining(words),
  });
});

it.each([0, 501])("a count of %i is refused", async (count) => {
  expect((await stack.call(`GET /candles/binance_spot/BTCUSDT/1m/${count}`)).body.message).toContain("from 1 to 500");
});

it("sockets of one market share a subscription, which ends after the last, and a revoked key ends its socket", async () => {
  const { key_id, api_key } = await stack.client.keys.create({ name: "candles", scopes: ["read"] });
  const url = `${stack.wsUrl}/ws/binance_spot/BTCUSDT/1day`;
  const [plain, keyed] = [dial(url), dial(url, { headers: { authorization: `Bearer ${api_key}` } })];
  await subscribed("btcusdt@kline_1d");
  let close = 1;
  await until(
    "an update on both",
    () =>
      binance.kline("BTCUSDT", "1d", [Date.UTC(2026, 0, 5), 1, 1e6, 1, ++close, 5]) ??
      (plain.frames[0] && keyed.frames[0]),
  );
  expect(plain.frames[0]).toEqual({
    open_timestamp: Date.UTC(2026, 0, 5),
    open_datetime: "2026-01-05T00:00:00",
    open: 1,
    high: 1e6,
    low: 1,
    close: expect.any(Number),
    volume: 5,
  });
  expect(binance.subscribers("btcusdt@kline_1d")).toBe(1);
  await stack.client.keys.revoke(key_id);
  expect((await keyed.closing()).code).toBe(1008);
  expect((await dial(url, { origin: "https://elsewhere.example" }).closing()).reason).toContain("forbidden_origin");
  plain.socket.close();
  await stack.clock.drive("the subscription to end", () => binance.subscribers("btcusdt@kline_1d") === 0, 200);
});

it("a collected market answers to its alias, is topped up from the socket, and is repaired after a break", async () => {
  const { clock } = stack;
  expect(
    (await stack.call("GET /candles/binance_spot/WETH-USDC/1min/30")).body.result.map(({ close }) => close),
  ).toContain(minutes[20][4]);
  const socket = dial(`${stack.wsUrl}/ws/binance_spot/WETH-USDC/1m`);
  await subscribed("ethusdt@kline_1m");
  const start = clock.now() - (clock.now() % MINUTE);
  let volume = 0;
  await until(
    "the socket's first update",
    () => binance.kline("ETHUSDT", "1m", [start, 1, 9, 1, 2, ++volume]) ?? socket.frames[0],
  );
  binance.kline("ETHUSDT", "1m", [start, 1, 9, 1, 7, 999]);
  binance.kline("ETHUSDT", "1m", [start + MINUTE, 7, 7, 7, 7, 1]);
  await until("the next candle", () => socket.frames.at(-1).open_timestamp > start);
  minutes.splice(-1, 1, [start, 1, 9, 1, 8, 999], [start + MINUTE, 7, 7, 3, 3, 2]);
  binance.dropSockets();
  await clock.drive("the repair", async () => (await stored(start)).length === 2, 2000);
  expect(await stored(start)).toEqual([7, 3]);
  await clock.drive("the audit", async () => (await stored(start))[0] === 8, 10_000);
});

it("collected liquidations are served, and the time before the feed is a gap", async () => {
  const { clock, client } = stack;
  await subscribed("btcusdt@forceOrder");
  await clock.driveFor(2000, 100);
  const ts = clock.now();
  const order = { s: "BTCUSDT", S: "SELL", q: "2", p: "100", ap: "100", X: "FILLED", l: "2", z: "2", T: ts };
  binance.send("btcusdt@forceOrder", JSON.stringify({ e: "forceOrder", E: ts, o: order }));
  const read = () => client.history.liquidations({ symbol: "BTC", from: OPEN }).catch(() => null);
  await clock.drive("the liquidation", async () => (await read())?.liquidations.length > 0, 200);
  expect(await read()).toMatchObject({
    liquidations: [{ count: 1, long_volume: 2, long_notional: 200, short_volume: 0 }],
    gaps: { 0: { from: new Date(OPEN).toISOString(), reason: "unavailable" } },
  });
});
