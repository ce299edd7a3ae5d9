import type { RangeReport } from "@tickweave/spec";
import { pinball } from "../heads.ts";
import { meanOf } from "../lists.ts";

/** One prediction of quantiles, beside what came true and the quantiles of all training outcomes. */
export interface Range {
  readonly quantiles: readonly number[];
  readonly constant: readonly number[];
  readonly truth: number;
}

/** A model beats the constant interval when its pinball loss is lower by two standard errors. */
export function judgeRanges(
  name: string,
  horizon: number,
  levels: readonly number[],
  ranges: readonly Range[],
): RangeReport {
  const marksOf = (which: "quantiles" | "constant"): RangeReport["baselines"]["constant"] => ({
    pinball: meanOf(ranges, (range) => pinball(levels, range[which], range.truth)),
    coverage: meanOf(ranges, (range) =>
      Number(range.truth >= (range[which][0] ?? 0) && range.truth <= (range[which].at(-1) ?? 0)),
    ),
  });
  const savings = ranges.map(
    ({ quantiles, constant, truth }) => pinball(levels, constant, truth) - pinball(levels, quantiles, truth),
  );
  const saved = meanOf(savings, (saving) => saving);
  const variance = meanOf(savings, (saving) => (saving - saved) ** 2);
  return {
    name,
    samples: ranges.length,
    ...marksOf("quantiles"),
    baselines: { constant: marksOf("constant") },
    nominal_coverage: Number(((levels.at(-1) ?? 0) - (levels[0] ?? 0)).toFixed(6)),
    beats_baselines: ranges.length >= 30 && saved > 2 * Math.sqrt((variance * horizon) / ranges.length),
  };
}
