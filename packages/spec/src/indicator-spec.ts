import { z } from "zod";

function period(fallback: number, least = 1): z.ZodDefault<z.ZodInt> {
  return z.int().min(least).max(1000).default(fallback);
}

export const indicatorSchema = z.discriminatedUnion("type", [
  z.strictObject({ type: z.literal("sma"), period: period(20) }),
  z.strictObject({ type: z.literal("ema"), period: period(20) }),
  z.strictObject({ type: z.literal("rsi"), period: period(14, 2) }),
  z.strictObject({ type: z.literal("atr"), period: period(14) }),
  z.strictObject({ type: z.literal("momentum"), period: period(10) }),
  z.strictObject({ type: z.literal("volatility"), period: period(20, 2) }),
  z.strictObject({ type: z.literal("zscore"), period: period(20, 2) }),
  z.strictObject({ type: z.literal("tsi"), long: period(25), short: period(13) }),
  z
    .strictObject({ type: z.literal("macd"), fast: period(12), slow: period(26, 2), signal: period(9) })
    .refine(({ fast, slow }) => fast < slow, { path: ["fast"], error: "`fast` must be less than `slow`." }),
  z.strictObject({
    type: z.literal("bollinger"),
    period: period(20, 2),
    deviations: z.number().positive().max(10).default(2),
  }),
]);

export type IndicatorSpec = z.output<typeof indicatorSchema>;

export const modelSchema = z.discriminatedUnion("type", [z.strictObject({ type: z.literal("logistic") })]);

export type ModelSpec = z.output<typeof modelSchema>;

/** The indicators whose value is an object, with its fields. The others give one number. */
export const INDICATOR_PARTS: Partial<Record<IndicatorSpec["type"], readonly string[]>> = {
  macd: ["macd", "signal", "histogram"],
  bollinger: ["upper", "middle", "lower"],
};
