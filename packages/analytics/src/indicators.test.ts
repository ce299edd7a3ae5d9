import { indicatorSchema } from "@tickweave/spec";
import { seededRandom } from "@tickweave/testkit";
import { ATR, BollingerBands, EMA, MACD, MOM, RSI, SMA } from "trading-signals";
import { describe, expect, it } from "vitest";
import { indicatorFor, indicators } from "./index.ts";

const random = seededRandom(7);
let level = 100;
const bars = Array.from({ length: 600 }, () => {
  const open = level;
  level *= 1 + (random() - 0.5) / 50;
  const [high, low] = [Math.max(open, level) + random(), Math.min(open, level) - random()];
  return { open, high, low, close: level, vwap: level, volume: 1, buyVolume: 1, sellVolume: 0, notional: level };
});
const closes = bars.map(({ close }) => close);

function valuesOf(definition, input = bars) {
  const spec = indicatorSchema.parse(definition);
  const indicator = indicatorFor(spec);
  const state = indicator.start(spec);
  return input.map((bar) => indicator.step(state, bar));
}

const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
const deviation = (values) => Math.sqrt(mean(values.map((value) => (value - mean(values)) ** 2)));
const smoothed = (values, period) => {
  const average = new EMA(period);
  return values.map((value) => average.add(value) ?? value);
};

describe("an indicator", () => {
  it.each([
    ["sma", () => new SMA(20)],
    ["ema", () => new EMA(20)],
    ["rsi", () => new RSI(14)],
    ["momentum", () => new MOM(10)],
    ["atr", () => new ATR(14)],
    ["bollinger", () => new BollingerBands(20, 2)],
    ["macd", () => new MACD(new EMA(12), new EMA(26), new EMA(9))],
  ])("%s agrees with trading-signals once both are warm", (type, newPeer) => {
    const peer = newPeer();
    const expected = bars.map((bar) => peer.add(type === "atr" ? bar : bar.close)).slice(400);
    const near = (value) =>
      typeof value === "number"
        ? expect.closeTo(value, 8)
        : Object.fromEntries(Object.entries(value).map(([name, part]) => [name, near(part)]));
    expect(valuesOf({ type }).slice(400)).toEqual(expected.map(near));
  });

  it("gives the textbook volatility, z-score and true strength", () => {
    const last = closes.slice(-20);
    const moves = closes.slice(1).map((close, index) => close - closes[index]);
    const twice = (values) => smoothed(smoothed(values, 25), 13).at(-1);
    expect(valuesOf({ type: "volatility" }).at(-1)).toBeCloseTo(
      deviation(last.map((close, index) => Math.log(close / closes.at(index - 21)))),
      12,
    );
    expect(valuesOf({ type: "zscore" }).at(-1)).toBeCloseTo((closes.at(-1) - mean(last)) / deviation(last), 9);
    expect(valuesOf({ type: "tsi" }).at(-1)).toBeCloseTo((100 * twice(moves)) / twice(moves.map(Math.abs)), 8);
  });

  it.each([
    ["sma", 19],
    ["ema", 19],
    ["rsi", 14],
    ["atr", 14],
    ["momentum", 10],
    ["bollinger", 19],
    ["macd", 33],
  ])("%s is null for TA-Lib's lookback of %i bars", (type, lookback) => {
    expect(valuesOf({ type }).findIndex((value) => value !== null)).toBe(lookback);
  });

  it.each(Object.keys(indicators))("%s goes on from its state as JSON, and is never NaN on a flat market", (type) => {
    const spec = indicatorSchema.parse({ type });
    const indicator = indicatorFor(spec);
    let state = indicator.start(spec);
    const resumed = bars.map((bar) => {
      state = JSON.parse(JSON.stringify(state));
      return indicator.step(state, bar);
    });
    expect(resumed).toEqual(valuesOf({ type }));
    const flat = valuesOf({ type }, Array(100).fill({ ...bars[0], open: 0.1, high: 0.1, low: 0.1, close: 0.1 })).at(-1);
    expect((typeof flat === "number" ? [flat] : Object.values(flat)).every(Number.isFinite)).toBe(true);
  });
});
