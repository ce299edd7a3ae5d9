import { labelSchema } from "@tickweave/spec";
import { expect, it } from "vitest";
import { headsOf, targetsAt } from "./labels.ts";

const marks = [100, 102, 99, 100.2].map((close, ts) => ({
  ts,
  close,
  high: close + 1,
  low: close - 0.5,
  deviation: 0.01,
}));
marks[1].pivots = [{ back: 1, price: 99.5, isHigh: false }];
marks[2].pivots = [{ back: 1, price: 103, isHigh: true }];
const near = (value) => expect.closeTo(value, 12);

it.for([
  [{ type: "direction" }, [1]],
  [{ type: "direction", horizon: 2 }, [0]],
  [{ type: "direction", horizon: 4 }, [null]],
  // +2%, -1% and +0.2% against a band of 0.5%: up, down, sideways.
  [{ type: "trend", horizons: [1, 2, 3], threshold_pct: 0.5 }, [1, 2, 0, 1]],
  // The high reaches 103 and the low 98.5.
  [{ type: "touch", horizon: 2, threshold_pct: 2 }, [0, 1, 0]],
  [{ type: "touch", horizon: 2, threshold_pct: 1.4 }, [0, 1, 1]],
  [
    { type: "quantiles", horizons: [1, 2] },
    [1, near(Math.log(1.02) / 0.01), near(Math.log(0.99) / (0.01 * Math.SQRT2))],
  ],
  // The low was made by the bar itself, so the next pivot is the high one bar on.
  [{ type: "pivot", level: 1, horizon: 3 }, [1, 1, near(Math.log(1.03) / 0.01), 0]],
])("the outcome of %j", ([label, targets]) => {
  expect(targetsAt(headsOf(labelSchema.parse(label)), marks, 0)).toEqual(targets);
});
