import { join } from "node:path";
import { Account } from "@tickweave/sources";
import { documentOf, strategyOf, Trader } from "@tickweave/strategy";
import { BinanceAccountDouble, SimulatedClock, scratchFolder } from "@tickweave/testkit";
import { expect, it, onTestFinished } from "vitest";
import { Executor } from "./executor.ts";
import { StateFile } from "./state.ts";

const folder = scratchFolder();
let made = 0;

/** `tweets` is 1 to enter and -1 to exit. It buys 10 at 100, with a stop 10% away. */
async function setUp(more = {}, symbol = "BTC/USDT") {
  const venue = await new BinanceAccountDouble(symbol.includes(":")).start();
  const clock = new SimulatedClock(Date.now());
  const account = await Account.open({
    exchange: "binance",
    symbol,
    credentials: venue.credentials,
    isSandbox: true,
    settings: venue.settings,
    timeoutMs: 1500,
  });
  const strategy = strategyOf(
    documentOf({
      spec: { symbols: [symbol] },
      long: { enter: "tweets == 1", exit: "tweets == -1" },
      costs: { slippage_bps: 0 },
      sizing: { max_exposure: 1000, lot_size: 0.001, min_notional: 5 },
      exits: { trailing: [{ distance_pct: 10 }] },
      ...more,
    }),
  );
  const [path, fills, said] = [join(folder, String(++made)), [], []];
  const bot = { venue, clock, fills, said };
  bot.start = async (name = path) => {
    await bot.file?.close();
    bot.file = await StateFile.open(name, "test", () => {});
    bot.trader = new Trader(strategy, bot.file.state.trader);
    bot.state = bot.file.state.trader = bot.trader.state;
    bot.executor = new Executor(bot.trader, bot.file, {
      name: "test",
      account,
      clock,
      maxDelayMs: 30_000,
      onFill: (fill) => fills.push(fill),
      say: (text) => said.push(text),
    });
    await bot.executor.reconcile();
  };
  bot.window = async (tweets, fields = {}) => {
    await clock.advance(1000);
    bot.trader.close({ tweets, price_close: venue.price, quality: { complete: true }, ...fields }, clock.now(), true);
    await bot.executor.sync();
  };
  bot.sent = () => venue.orders.map(({ type, side, amount, status }) => `${type} ${side} ${amount} ${status}`);
  onTestFinished(() => bot.file.close().then(() => venue.stop()));
  await bot.start();
  return bot;
}

it("partial fills leave the position and the stop at what was filled, less the fee in coins", async () => {
  const { venue, window, state, sent, fills } = await setUp();
  venue.held = 3;
  venue.mishaps.push({ fills: 0.4 });
  await window(1);
  expect([state.position.units, venue.held, venue.open[0].price]).toEqual([3.996, 6.996, 90]);
  venue.mishaps.push({ fills: 0.5 });
  venue.moveTo(105);
  await window(-1);
  expect(sent()).toEqual([
    "MARKET BUY 10 EXPIRED",
    "STOP_LOSS SELL 3.996 CANCELED",
    "MARKET SELL 3.996 EXPIRED",
    "MARKET SELL 1.998 FILLED",
  ]);
  expect([state.position, venue.held]).toEqual([null, 3]);
  expect(state.cash).toBeCloseTo(venue.cash, 9);
  expect(fills.at(-1).trade.pnl).toBeCloseTo(3.996 * 105 * 0.999 - 400, 9);
});

it("a refused entry opens nothing, and a refused exit keeps its stop and is tried again", async () => {
  const { venue, window, state, said, clock, executor } = await setUp();
  venue.mishaps.push("refused");
  await window(1);
  expect([state.position, venue.orders, said[0]]).toEqual([
    null,
    [],
    expect.stringMatching(/refused to buy 10.*insufficient balance/),
  ]);
  await window(1);
  venue.mishaps.push("refused");
  await window(-1);
  expect([state.position.units, venue.open.map(({ type }) => type)]).toEqual([9.99, ["STOP_LOSS"]]);
  await clock.advance(10_000);
  await executor.sync();
  expect([state.position, venue.held, venue.open]).toEqual([null, 0, []]);
});

it("a timeout after the order was taken doubles nothing", async () => {
  const { venue, window, state, sent } = await setUp();
  venue.mishaps.push("taken in silence");
  await expect(window(1)).rejects.toThrow(/timed out/);
  await window(1);
  expect(sent()).toEqual(["MARKET BUY 10 FILLED", "STOP_LOSS SELL 9.99 NEW"]);
  expect(state.position.units).toBe(venue.held);
});

it("after an order that never arrived, no other is sent until that is certain", async () => {
  const { venue, window, clock, sent, said } = await setUp();
  venue.mishaps.push("lost");
  await expect(window(1)).rejects.toThrow(/timed out/);
  await window(1);
  expect(sent()).toEqual([]);
  await clock.advance(30_000);
  await window(1);
  expect([sent()[0], venue.held, said[0]]).toEqual(["MARKET BUY 10 FILLED", 9.99, expect.stringMatching(/never sent/)]);
});

it("a restart books a stop that filled meanwhile, and leaves others' orders and coins alone", async () => {
  const bot = await setUp();
  const { venue } = bot;
  const theirs = venue.add({ side: "BUY", type: "LIMIT", quantity: "1", price: "10", newClientOrderId: "by-hand" });
  venue.held = 2;
  await bot.window(1);
  venue.moveTo(85);
  await bot.start();
  expect(bot.fills.at(-1)).toMatchObject({ reason: "stop", price: 85, units: 9.99, trade: { side: "long" } });
  expect([bot.state.position, venue.held, venue.open]).toEqual([null, 2, [theirs]]);
  await bot.window(1);
  await bot.start(join(folder, "lost"));
  expect([venue.open, bot.said.at(-1)]).toEqual([[theirs], expect.stringMatching(/lost its state/)]);
});

it("coins that were sold by hand are taken off its books", async () => {
  const bot = await setUp({ exits: {} });
  await bot.window(1);
  bot.venue.held = 4;
  await bot.start();
  await bot.window(-1);
  expect(bot.fills.map(({ units, written_off }) => [units, written_off])).toEqual([
    [9.99, undefined],
    [5.99, true],
    [4, undefined],
  ]);
});

it("a limit entry rests for one window, profit is taken by limit, and the stop follows", async () => {
  const long = { enter: "tweets == 1", limit: "bid_avg" };
  const { venue, window, executor, sent, state } = await setUp({
    long,
    exits: { trailing: [{ distance_pct: 10 }], partial: [{ profit_pct: 20, share: 0.5 }] },
  });
  await window(1, { bid_avg: 50 });
  venue.moveTo(50, 0.5);
  await executor.sync();
  await window(0);
  venue.moveTo(61);
  await executor.sync();
  await window(0);
  expect(sent()).toEqual([
    "LIMIT BUY 20 CANCELED",
    "STOP_LOSS SELL 9.99 CANCELED",
    "LIMIT SELL 4.995 FILLED",
    "STOP_LOSS SELL 4.995 CANCELED",
    "STOP_LOSS SELL 4.995 NEW",
  ]);
  expect([state.position.units, venue.open[0].price]).toEqual([venue.held, 54.9]);
});

it("on futures it reverses, and follows a stop to the order that it fired", async () => {
  const bot = await setUp({ short: { enter: "tweets == -1" } }, "BTC/USDT:USDT");
  await bot.window(1);
  await bot.window(-1);
  await bot.start();
  expect([bot.venue.held, bot.state.position.sign, bot.venue.open[0].price]).toEqual([-10, -1, 110]);
  bot.venue.moveTo(112);
  await bot.executor.sync();
  expect([bot.venue.held, bot.state.position, bot.fills.at(-1).price]).toEqual([0, null, 112]);
  expect(bot.state.cash).toBeCloseTo(bot.venue.cash, 9);
});

it.for([
  ["the bot stops", ({ executor }) => executor.withdraw()],
  ["the next window is overdue", ({ clock, executor }) => clock.advance(35_001).then(() => executor.sync())],
])("when %s, a limit entry is cancelled and what it bought gets a stop", async ([, happen]) => {
  const bot = await setUp({ long: { enter: "tweets == 1", limit: "bid_avg" } });
  await bot.window(1, { bid_avg: 50 });
  bot.venue.moveTo(50, 0.5);
  await happen(bot);
  expect(bot.sent()).toEqual(["LIMIT BUY 20 CANCELED", "STOP_LOSS SELL 9.99 NEW"]);
});
