import { definitionOf } from "@tickweave/spec";
import { seededRandom } from "@tickweave/testkit";
import { describe, expect, it } from "vitest";
import { rawFeatures, startFeatures } from "./features.ts";
import { featureSet, Scorer, sample, startSampler } from "./index.ts";
import { positionFor } from "./position.ts";

/** With probability `edge`, the next bar goes the way that takers leant in this one. Otherwise it is a coin toss. */
function market(seed: number, length: number, edge: number) {
  const random = seededRandom(seed);
  let [close, buyShare] = [100, 0.5];
  return Array.from({ length }, () => {
    const open = close;
    const isUp = random() < edge ? buyShare > 0.5 : random() < 0.5;
    close *= 1 + (isUp ? 1 : -1) * (0.0005 + random() / 500);
    buyShare = random();
    const volume = 1 + random();
    const [high, low] = [Math.max(open, close) + random() / 10, Math.min(open, close) - random() / 10];
    return {
      open,
      high,
      low,
      close,
      vwap: (open + close) / 2,
      volume,
      buyVolume: volume * buyShare,
      sellVolume: volume * (1 - buyShare),
      notional: volume * close,
    };
  });
}

function scoresOf(bars) {
  const definition = definitionOf({ type: "logistic" });
  const [features, sampler, scorer] = [startFeatures(), startSampler(definition), new Scorer(definition)];
  return bars.map((bar, at) => {
    const set = featureSet.step(features, bar);
    scorer.step(sample(sampler, definition, bar, at, { featureSet: () => set }), "online");
    return scorer.state.score;
  });
}

function recordOf(bars) {
  const calls = scoresOf(bars)
    .slice(0, -1)
    .map(({ p_up, ready }, index) => ({ p_up, ready, isUp: bars[index + 1].close > bars[index].close }))
    .filter(({ ready }) => ready);
  const meanOf = (of) => calls.reduce((sum, call) => sum + of(call), 0) / calls.length;
  return {
    accuracy: meanOf(({ p_up, isUp }) => Number(p_up > 0.5 === isUp)),
    loss: meanOf(({ p_up, isUp }) => -Math.log(isUp ? p_up : 1 - p_up)),
  };
}

describe("logistic", () => {
  it.each([1, 2, 3])("learns a planted pattern that allows 80% at best (seed %i)", (seed) => {
    const { accuracy, loss } = recordOf(market(seed, 3000, 0.6));
    expect(accuracy).toBeGreaterThan(0.72);
    expect(loss).toBeLessThan(0.6);
  });

  it.each([1, 2, 3])("shows no skill on a random walk, and little confidence (seed %i)", (seed) => {
    const { accuracy, loss } = recordOf(market(seed, 5000, 0));
    expect(Math.abs(accuracy - 0.5)).toBeLessThan(0.025);
    expect(loss).toBeGreaterThan(Math.LN2 - 0.002);
    expect(loss).toBeLessThan(Math.LN2 + 0.02);
  });

  it("says that it is not ready, with 0.5 and no position, until it has enough bars", () => {
    const scores = scoresOf(market(1, 200, 0.6));
    expect(scores.findIndex(({ ready }) => ready)).toBe(132);
    expect(scores.slice(0, 132)).toEqual(
      Array(132).fill({ ready: false, p_up: 0.5, position: 0, version: 1, accuracy: null, samples: 0 }),
    );
  });

  it("stays finite on a market that never moves", () => {
    const flat = { open: 1, high: 1, low: 1, close: 1, vwap: 1, volume: 0, buyVolume: 0, sellVolume: 0, notional: 0 };
    const { p_up, position } = scoresOf(Array(500).fill(flat)).at(-1);
    expect(p_up).toBeLessThan(0.5);
    expect(position).toBeGreaterThanOrEqual(-0.5);
  });

  it("has 22 features, of which those of the bar itself can be checked by hand", () => {
    const state = startFeatures();
    const steady = {
      open: 100,
      high: 100,
      low: 100,
      close: 100,
      vwap: 100,
      volume: 3,
      buyVolume: 3,
      sellVolume: 0,
      notional: 300,
    };
    for (let index = 0; index < 60; index++) rawFeatures(state, steady);
    const features = rawFeatures(state, {
      open: 100,
      high: 132,
      low: 89,
      close: 110,
      vwap: 105,
      volume: 23,
      buyVolume: 17.25,
      sellVolume: 5.75,
      notional: 2415,
    });
    const spread = (Math.log(1.1) * Math.sqrt(15)) / 16;
    const macd = 10 * (2 / 13 - 2 / 27);
    const band = 2 * Math.sqrt(4.75);
    const expected = [
      110,
      105,
      Math.log(1.1),
      43 / 110,
      0.1,
      0.2,
      0.1,
      23,
      2415,
      0.75,
      0.5,
      spread,
      110 / 100.5 - 1,
      110 / (100 + 20 / 13) - 1,
      100,
      macd,
      macd / 5,
      100,
      43 / 14 / 110,
      23 / 4 - 1,
      0.1,
      (9.5 + band) / (2 * band),
    ];
    expect(features).toEqual(expected.map((value) => expect.closeTo(value, 9)));
  });

  it.each([
    [0.52, 0.01, 0],
    [0.6, 0.01, 0.2],
    [0.6, 0.03, 0.1],
    [0.1, 0, -0.5],
    [0.45, 0.15, -0.01],
  ])("turns p_up %f at volatility %f into %f", (pUp, volatility, position) => {
    expect(positionFor(pUp, volatility)).toBeCloseTo(position, 12);
  });
});
