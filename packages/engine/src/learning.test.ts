import { MODEL_TYPES } from "@tickweave/spec";
import { echo, plantedCandles } from "@tickweave/testkit";
import { describe, expect, it } from "vitest";
import { playCandles, trainOn } from "./testing/courses.ts";

/** With a chance of 0.85, so no model can be right more often. */
const PATTERNS = {
  "the last five bars' sum": (returns) => (returns.slice(-5).reduce((a, b) => a + b, 0) > 0 ? 0.15 : 0.85),
  "the size of the last bar": (returns) => (Math.abs(returns.at(-1) ?? 0) > 0.004 ? 0.85 : 0.15),
  "the bar 40 back": echo(40),
};

describe("on a planted pattern", () => {
  it.for([
    ["logistic", "the last five bars' sum"],
    ["gbt", "the size of the last bar"],
    ["mlp", "the size of the last bar"],
    ["ensemble", "the size of the last bar"],
    ["tcn", "the bar 40 back"],
    ["lstm", "the bar 40 back"],
    ["tft", "the bar 40 back"],
    ["pivot_cnn", "the bar 40 back"],
  ])("%s learns %s", async ([type, pattern]) => {
    const { report } = await trainOn(plantedCandles({ length: 6000, chanceUp: PATTERNS[pattern] }), { type });
    expect(report.accuracy).toBeGreaterThan(0.72);
    expect(report.accuracy_interval[0]).toBeLessThan(0.85);
    expect(report.verdict).toMatch(/^On direction it beats the naive baselines/);
  });

  it("a model without a window cannot see 40 bars back", async () => {
    const { report } = await trainOn(plantedCandles({ length: 4000, chanceUp: echo(40) }), { type: "gbt" });
    expect(report.accuracy).toBeLessThan(0.6);
  });
});

it.for(MODEL_TYPES)("%s shows no skill on a random walk, and later bars change none of its scores", async (type) => {
  const candles = plantedCandles({ length: 3000, seed: 7 });
  const checkpoint = await trainOn(candles.slice(0, 2500), { type, steps: 60 });
  const { accuracy_interval, verdict, log_loss } = checkpoint.report;
  expect(accuracy_interval[0]).toBeLessThan(0.5);
  expect(log_loss).toBeGreaterThan(Math.LN2 - 0.003);
  expect(verdict).toMatch(/^On direction it does not beat the naive baselines/);

  // Its weights may rightly be those that know nothing, and so would hide a leak. These are not.
  for (const { weights } of checkpoint.learners)
    if (weights["output.w"]) weights["output.w"] = weights["output.w"].map((_, at) => Math.sin(at) / 10);
  const other = plantedCandles({ length: 3000, seed: 8 });
  const [real, changed] = [candles, [...candles.slice(0, 2800), ...other.slice(2800)]].map((tape) =>
    playCandles({ models: { m: checkpoint.recipe.model } }, tape.slice(2400), { m: checkpoint }).map(
      ({ models }) => models.m,
    ),
  );
  expect(real[399].ready).toBe(true);
  expect(changed.slice(0, 400)).toEqual(real.slice(0, 400));
  expect(changed.slice(400)).not.toEqual(real.slice(400));
});
