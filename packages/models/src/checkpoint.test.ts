import { parseSpec, recipeOf } from "@tickweave/spec";
import { expect, it } from "vitest";
import { parseCheckpoint } from "./checkpoint.ts";
import { FEATURE_NAMES } from "./features.ts";
import { reportOf } from "./judge/report.ts";
import { headsOf } from "./labels.ts";

const all = (value) => FEATURE_NAMES.map(() => value);
const graded = [0, 1].map((up) => ({ prediction: [0.6], naive: [0.5], targets: [up], deviation: 0.01 }));
const CHECKPOINT = {
  format: "tickweave-model",
  format_version: 1,
  recipe: recipeOf(parseSpec({ interval: "1h" }), { type: "gbt" }),
  features: FEATURE_NAMES,
  uses_sides: false,
  scaling: { least: all(-1), most: all(1) },
  shares: all({ edges: [0], shares: [0.5, 0.5] }),
  learners: [{ type: "gbt", weights: { prior: [0] } }],
  trained_from: "2024-01-01T00:00:00.000Z",
  trained_to: "2024-02-01T00:00:00.000Z",
  report: reportOf(headsOf({ type: "direction", horizon: 1 }), graded),
};

it.for(["trained_from", "trained_to"])("%s is an ISO time, in UTC or with an offset", (field) => {
  const parsed = (time) => parseCheckpoint({ ...CHECKPOINT, [field]: time })[field];
  for (const time of ["2024-01-15T00:00:00Z", "2024-01-15T02:00:00+02:00"])
    expect(Date.parse(parsed(time))).toBe(Date.UTC(2024, 0, 15));
  for (const time of ["last week", "2024-01-15", "2024-01-15T00:00:00"]) expect(() => parsed(time)).toThrow(field);
});

it("a checkpoint that lacks the range of a feature is damaged", () => {
  const scaling = { least: all(-1), most: all(1).slice(1) };
  expect(() => parseCheckpoint({ ...CHECKPOINT, scaling })).toThrow(/damaged: its scaling/);
});
