import { expect, it } from "vitest";
import { judgeChoices } from "./classes.ts";
import { featureDriftOf } from "./drift.ts";
import { judgeRanges } from "./ranges.ts";
import { driftIn } from "./record.ts";

const near = (value, digits = 12) => expect.closeTo(value, digits);

/** 50 true and 10 false calls of up at 0.8, then 30 true and 10 false calls of down at 0.3. */
const choices = [
  [50, 0.8, 1],
  [10, 0.8, 0],
  [30, 0.3, 0],
  [10, 0.3, 1],
].flatMap(([count, p, truth]) =>
  new Array(count).fill({ probabilities: [1 - p, p], prior: [0.4, 0.6], last: 0, truth }),
);

it("a choice is marked by the usual formulas", () => {
  expect(judgeChoices("up", 1, choices)).toMatchObject({
    accuracy: 0.8,
    // The Wilson interval of 80 in 100, as tables give it.
    accuracy_interval: [near(0.7112, 4), near(0.8666, 4)],
    f1: near((2 * 50) / (2 * 50 + 10 + 10)),
    log_loss: near(-(50 * Math.log(0.8) + 10 * Math.log(0.2) + 30 * Math.log(0.7) + 10 * Math.log(0.3)) / 100),
    brier: near((50 * 0.04 + 10 * 0.64 + 30 * 0.09 + 10 * 0.49) / 100),
    calibration: {
      bins: [
        { predicted: near(0.4), observed: 0.4 },
        { predicted: near(0.8), observed: 0.8 },
      ],
    },
    baselines: {
      majority: { accuracy: 0.6, brier: near(0.24) },
      persistence: { accuracy: 0.4 },
      reversal: { accuracy: 0.6 },
    },
    beats_baselines: true,
  });
});

it("the same marks prove nothing when each outcome spans ten predictions", () => {
  expect(judgeChoices("up", 10, choices)).toMatchObject({
    accuracy_interval: [near(0.4902, 4), near(0.9433, 4)],
    beats_baselines: false,
  });
});

it("quantiles are marked by pinball loss and coverage", () => {
  const ranges = [0, 3].map((truth) => ({ quantiles: [-1, 1], constant: [-4, 4], truth }));
  expect(judgeRanges("r", 1, [0.15, 0.85], ranges)).toMatchObject({
    pinball: near((0.15 + 0.15 + 0.15 * 4 + 0.85 * 2) / 4),
    coverage: 0.5,
    nominal_coverage: 0.7,
    baselines: { constant: { pinball: near(0.15 * 4), coverage: 1 } },
  });
});

it("drift names the feature with the largest divergence", () => {
  const even = { edges: [0], shares: [0.5, 0.5] };
  const inputs = [
    [-1, 1],
    [1, 1],
    [-1, 1],
    [1, 1],
  ];
  // Each bin counts half a value more: 0.5 and 4.5 of 5.
  const kl = near(0.1 * Math.log(0.2) + 0.9 * Math.log(1.8));
  expect(featureDriftOf({ features: ["still", "moved"], shares: [even, even] }, inputs)).toEqual({
    feature: "moved",
    kl,
  });
});

it("a model that is as accurate as ever has drifted once a feature's divergence is over the limit", () => {
  const rows = Array.from({ length: 100 }, (_, at) => ({
    inputs: [at < 90 ? 1 : -1],
    score: { p_up: 0.7 },
    targets: [Number(at < 60)],
  }));
  const causeAt = (kl, { accuracy = 0.6, count = 100 } = {}) =>
    driftIn(
      {
        recipe: { model: { drift: { window: 100, accuracy_drop: 0.05, kl } } },
        report: { accuracy },
        features: ["moved"],
        shares: [{ edges: [0], shares: [0.5, 0.5] }],
      },
      rows.slice(0, count),
    );
  // Shares of 10.5 and 90.5 in 101, against halves: 0.1040 ln 0.2079 + 0.8960 ln 1.7921 = 0.3594 nats.
  expect([causeAt(0.359), causeAt(0.36)]).toEqual(["feature_drift", null]);
  expect([causeAt(0.1, { count: 99 }), causeAt(0.1, { accuracy: 0.7 })]).toEqual([null, "accuracy_drop"]);
});
