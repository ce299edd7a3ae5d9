import { BinanceDouble, needsData, OkxDouble, until } from "@tickweave/testkit";
import { describe, expect, it } from "vitest";
import { desk } from "../testing/desk.ts";
import { framesOf, repliesOf } from "../testing/recorded.ts";

const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

/** `trades` gives each raw trade's base volume and notional, worked out from the venue's own documents. */
function expectVolumes(feed, trades: { base: number; notional: number; isBuy: boolean }[]) {
  expect(trades.length).toBeGreaterThan(0);
  expect(feed.total("trade_count")).toBe(trades.length);
  expect(feed.total("volume_sum") / sum(trades.map(({ base }) => base))).toBeCloseTo(1, 12);
  expect(feed.total("notional_sum") / sum(trades.map(({ notional }) => notional))).toBeCloseTo(1, 12);
  expect(feed.total("buy_volume")).toBeCloseTo(sum(trades.map(({ base, isBuy }) => (isBuy ? base : 0))), 7);
}

/** Plays a recording at once, into windows long enough that none of it is late. */
async function play(bench, symbols: string[], endMs: number, send: () => void, counts: number[]) {
  const feeds = symbols.map((symbol) => bench.open(symbol, "trades", { interval_sec: 3600, grace_ms: 60_000 }));
  await bench.clock.drive("the subscriptions", () => feeds.every(({ tape }) => tape.state === "live"), 2);
  send();
  await until("the recording", () => feeds.every(({ tape }, index) => tape.received >= counts[index]));
  await bench.clock.advance(endMs - bench.clock.now() + 3_700_000);
  return feeds;
}

describe("a recorded socket, through ccxt", () => {
  needsData();

  it.each([
    ["binance-spot", { NKNUSDT: "NKN/USDT" }],
    [
      "binance-usdm",
      {
        SUSHIUSDT: "SUSHI/USDT:USDT",
        AKROUSDT: "AKRO/USDT:USDT",
        KEEPUSDT: "KEEP/USDT:USDT",
        CTKUSDT: "CTK/USDT:USDT",
      },
    ],
    [
      "binance-coinm",
      { BCHUSD_PERP: "BCH/USD:BCH", LINKUSD_PERP: "LINK/USD:LINK", ETHUSD_210924: "ETH/USD:ETH-210924" },
    ],
  ])("of %s gives the right volumes", async (venue, markets) => {
    const binance = await new BinanceDouble([]).start();
    const [{ path, body }] = repliesOf(venue);
    binance.replies.set(path, body);
    const frames = framesOf(venue);
    const endMs = frames.at(-1).atMs;
    const bench = desk("binance", binance, {
      startMs: Math.floor(endMs - 50_000),
      options: { watchTrades: { name: "aggTrade" } },
    });
    const expected = Object.keys(markets).map((id) => {
      const dollars = body.symbols.find(({ symbol }) => symbol === id).contractSize;
      return frames
        .map(({ frame }) => frame.data)
        .filter(({ e, s }) => e === "aggTrade" && s === id)
        .map(({ p, q, m }) => ({
          base: dollars ? (q * dollars) / p : Number(q),
          notional: dollars ? q * dollars : q * p,
          isBuy: !m,
        }));
    });
    const send = () => frames.forEach(({ frame, text }) => void binance.send(frame.stream, text));
    const feeds = await play(
      bench,
      Object.values(markets),
      endMs,
      send,
      expected.map(({ length }) => length),
    );
    feeds.forEach((feed, index) => void expectVolumes(feed, expected[index]));
  });

  it("of OKX gives the right volumes", async () => {
    const markets = { "BTC-USDT": "BTC/USDT", "UNI-USD-SWAP": "UNI/USD:UNI", "BTC-USD-220527": "BTC/USD:BTC-220527" };
    const instruments = repliesOf("okx")
      .flatMap(({ body }) => body.data)
      .filter(({ instType }) => instType !== "OPTION");
    const okx = await new OkxDouble(instruments).start();
    const frames = framesOf("okx").filter(({ frame }) => frame.data);
    const endMs = frames.at(-1).atMs;
    const bench = desk("okx", okx, { startMs: Math.floor(endMs - 50_000) });
    const expected = Object.keys(markets).map((id) => {
      const dollars = Number(instruments.find(({ instId }) => instId === id).ctVal);
      return frames
        .filter(({ frame: { arg } }) => arg.channel === "trades" && arg.instId === id)
        .flatMap(({ frame }) => frame.data)
        .map(({ px, sz, side }) => ({
          base: dollars ? (sz * dollars) / px : Number(sz),
          notional: dollars ? sz * dollars : sz * px,
          isBuy: side === "buy",
        }));
    });
    const send = () =>
      frames.forEach(({ frame: { arg }, text }) => void okx.send(`${arg.channel} ${arg.instId}`, text));
    const feeds = await play(
      bench,
      Object.values(markets),
      endMs,
      send,
      expected.map(({ length }) => length),
    );
    feeds.forEach((feed, index) => void expectVolumes(feed, expected[index]));
  });

  it("reads 6 inverse contracts of $100 at 60,000 as 0.01 BTC and $600", async () => {
    const binance = await new BinanceDouble([]).start();
    const [{ path, body }] = repliesOf("binance-coinm");
    binance.replies.set(path, body);
    const { clock, open } = desk("binance", binance);
    const feed = open("BTC/USD:BTC");
    await feed.whole();
    binance.trade("BTCUSD_PERP", { id: 1, ts: clock.now(), side: "buy", price: 60_000, amount: 6 });
    expect(await clock.drive("the trade", () => feed.events.find(({ trade_count }) => trade_count))).toMatchObject({
      volume_sum: 0.01,
      notional_sum: 600,
    });
  });
});
