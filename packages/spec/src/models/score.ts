import { z } from "zod";

const figure = z.number();

export const trendSchema = z.object({
  direction: z.enum(["up", "down", "sideways"]).describe("The likeliest of the three."),
  p_up: figure,
  p_down: figure,
  p_sideways: figure,
});

export const scoreSchema = z.object({
  ready: z.boolean().describe("False while the model cannot score. `p_up` is then 0.5."),
  p_up: figure.describe("The probability of a higher close after the label's first horizon."),
  position: figure.describe("A volatility-scaled position from -0.5 to 0.5."),
  version: z.int(),
  accuracy: figure.nullable().describe("How often this version's `p_up` was on the right side, on this stream."),
  samples: z.int().describe("The graded predictions behind `accuracy`: the last 500 at most."),
  reason: z.string().optional().describe("Why it is not ready, unless it is only warming up."),
  in_sample: z.literal(true).optional().describe("The model was trained on this window, so the score proves nothing."),
  horizons: z.array(trendSchema.extend({ horizon: z.int() })).optional(),
  p_high: figure.optional().describe("The probability that the high passes the threshold within the horizon."),
  p_low: figure.optional(),
  forecast: z
    .array(z.object({ horizon: z.int(), lower: figure, middle: figure, upper: figure, prices: z.array(figure) }))
    .optional()
    .describe("`prices` has one for each of the label's quantiles."),
  pivot: z.object({ p_high: figure, price: figure, bars: figure }).optional(),
  score: figure.optional().describe("An ensemble's buy score less its sell score, from -1 to 1."),
  action: z.enum(["long", "flat", "short"]).optional().describe("What a `dqn` would hold now."),
  confidence: figure.optional().describe("How much more that is worth than the other two, from 0 to 1."),
  member_weights: z.record(z.string(), figure).optional(),
  variable_weights: z.record(z.string(), figure).optional(),
});
export type ModelScore = z.infer<typeof scoreSchema>;
