import { z } from "zod";

const figure = z.number();

const classMarks = z.object({ accuracy: figure, f1: figure, log_loss: figure.nullable(), brier: figure });

export const classReportSchema = classMarks.extend({
  name: z.string(),
  samples: z.int(),
  accuracy_interval: z.array(figure).describe("95%, counting overlapping horizons once."),
  calibration: z.object({
    error: figure.describe("The mean distance of a bin's prediction from what was observed."),
    bins: z.array(z.object({ predicted: figure, observed: figure, samples: z.int() })),
  }),
  baselines: z.record(z.string(), classMarks),
  beats_baselines: z.boolean(),
});
export type ClassReport = z.infer<typeof classReportSchema>;

const rangeMarks = z.object({ pinball: figure, coverage: figure.describe("Of the outermost quantiles.") });

export const rangeReportSchema = rangeMarks.extend({
  name: z.string(),
  samples: z.int(),
  nominal_coverage: figure,
  baselines: z.object({ constant: rangeMarks }),
  beats_baselines: z.boolean(),
});
export type RangeReport = z.infer<typeof rangeReportSchema>;

/** The figures at the top are those of `p_up`. */
export const reportSchema = classReportSchema
  .omit({ name: true })
  .extend({
    verdict: z.string(),
    skill: figure.describe("The share of the naive baselines' loss that it saves, over all of its targets."),
    classes: z.array(classReportSchema).describe("The label's other targets that are a choice."),
    ranges: z.array(rangeReportSchema).describe("And those that are quantiles."),
  })
  .meta({ id: "ModelReport" });
export type ModelReport = z.infer<typeof reportSchema>;

export const comparisonSchema = z.object({
  against: z.int().describe("The version that was in use."),
  samples: z.int().describe("Windows that neither was trained on."),
  loss: figure,
  their_loss: figure,
  is_better: z.boolean(),
});
export type Comparison = z.infer<typeof comparisonSchema>;
