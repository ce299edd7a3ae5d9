import { seededRandom } from "@tickweave/testkit";
import { expect, it } from "vitest";
import { barOf, closing, valuesOf } from "./testing/bars.ts";

const near = (value) => expect.closeTo(value, 12);
const hour = (index) => new Date(index * 3_600_000).toISOString();

it.each([
  ["sma", 19],
  ["ema", 19],
  ["rsi", 14],
  ["atr", 14],
  ["adx", 27],
  ["momentum", 10],
  ["bollinger", 19],
  ["stochastic", 17],
  ["macd", 33],
  ["obv", 0],
])("%s is null for TA-Lib's lookback of %i bars", (type, lookback) => {
  const bars = closing(...Array.from({ length: 50 }, seededRandom(1)));
  expect(valuesOf({ type }, bars).findIndex((value) => value !== null)).toBe(lookback);
});

it("volatility is the deviation of log returns", () => {
  // The returns are ln 2 and -ln 2, then -ln 2 and 0.
  const values = valuesOf({ type: "volatility", period: 2 }, closing(1, 2, 1, 1));
  expect(values).toEqual([null, null, near(Math.LN2), near(Math.LN2 / 2)]);
});

it("adx gives no direction to a bar that reaches equally far up and down", () => {
  // Moves: a tie, up 2, up 1. True ranges: 4, 6, 7. Smoothed by halves: up 0, 2, 2 and range 4, 8, 11.
  const bars = [barOf(0, 10, 11, 9), barOf(1, 10, 12, 8), barOf(2, 10, 14, 8), barOf(3, 10, 15, 8)];
  expect(valuesOf({ type: "adx", period: 2 }, bars).at(-1)).toEqual({ adx: 100, plus_di: near(200 / 11), minus_di: 0 });
});

it("vwap runs over a period, or from an anchor", () => {
  const bars = [barOf(0, 10, 10, 10, 1), barOf(1, 20, 20, 20, 3), barOf(2, 40, 40, 40, 1)];
  expect(valuesOf({ type: "vwap", period: 2 }, bars)).toEqual([null, (10 + 60) / 4, (60 + 40) / 4]);
  expect(valuesOf({ type: "vwap", anchor: "2h" }, bars)).toEqual([10, (10 + 60) / 4, 40]);
});

it("td_sequential counts down from the ninth bar of a setup, to thirteen", () => {
  const rise = closing(...Array.from({ length: 26 }, (_, index) => index));
  const values = valuesOf({ type: "td_sequential" }, rise);
  expect([3, 4, 12, 13, 24, 25].map((at) => values[at])).toEqual([
    null,
    { setup: 1, countdown: 0 },
    { setup: 9, countdown: 1 },
    { setup: 1, countdown: 2 },
    { setup: 3, countdown: 13 },
    { setup: 4, countdown: 0 },
  ]);
});

it("rsi_divergence finds a lower low with a higher RSI, and its mirror", () => {
  // RSI 2: 0 at the low of 6. Then gain 1.5 and loss 1, then gain 0.75 and loss 2.5 at the low of 5: RSI 23.
  const closes = [10, 8, 6, 9, 5];
  const last = (series) => valuesOf({ type: "rsi_divergence", period: 2, lookback: 2 }, closing(...series)).at(-1);
  expect([last(closes), last(closes.map((close) => 20 - close)), last([10, 8, 6, 9, 7])]).toEqual([1, -1, 0]);
});

it("nadaraya_watson weighs the past by a Gaussian, with bands at 3 mean absolute errors", () => {
  const [one, two] = [Math.exp(-1 / 128), Math.exp(-4 / 128)];
  const fits = [10, (13 + 10 * one) / (1 + one), (11 + 13 * one + 10 * two) / (1 + one + two)];
  const width = (3 * (0 + Math.abs(13 - fits[1]) + Math.abs(11 - fits[2]))) / 3;
  expect(valuesOf({ type: "nadaraya_watson", period: 3 }, closing(10, 13, 11))).toEqual([
    null,
    null,
    { upper: near(fits[2] + width), middle: near(fits[2]), lower: near(fits[2] - width) },
  ]);
});

it("pivots are published when they are confirmed, and each level is built from the one below", () => {
  // The highs 5, 7 and 6 are of the first level. The 7 is of the second once the 6 is known.
  const values = valuesOf({ type: "pivots" }, closing(1, 5, 2, 7, 7, 3, 6, 4, 4));
  const highs = values.map((value) => value?.confirmed.filter(({ side }) => side === "high") ?? []);
  const high = (level, at, price) => ({ level, side: "high", ts: hour(at), price });
  expect(highs).toEqual([[], [], [high(1, 1, 5)], [], [], [high(1, 3, 7)], [], [high(1, 6, 6), high(2, 3, 7)], []]);
  expect(values.at(-1)).toMatchObject({
    level_1: { high: { price: 6 }, low: { ts: hour(5), price: 3 } },
    level_2: { high: { price: 7 }, low: null },
  });
});

it("pivots of all five levels equal a search over the whole series", () => {
  const random = seededRandom(3);
  const bars = closing(...Array.from({ length: 5000 }, random));
  const confirmed = valuesOf({ type: "pivots" }, bars).flatMap((value) => value?.confirmed ?? []);
  let points = bars.map(({ low }) => low);
  for (let level = 1; level <= 5; level++) {
    points = points.filter((low, at, all) => low < all[at - 1] && low < all[at + 1]);
    expect(points).not.toEqual([]);
    expect(
      confirmed.filter((pivot) => pivot.level === level && pivot.side === "low").map((pivot) => pivot.price),
    ).toEqual(points);
  }
});
