import { z } from "zod";
import { fieldSchema, periodSchema } from "./indicator-spec.ts";
import { expressionSchema } from "./outlet-spec.ts";
import { streamSpecSchema } from "./stream-spec.ts";
import { textSchema } from "./text.ts";

export const BUILT_IN_STRATEGIES = ["hybrid", "score", "signal", "experts"] as const;
export const PRESETS = ["conservative", "aggressive", "small_account"] as const;

const percent = z.number().positive().max(1000);
const loss = z.number().positive().max(100);
const bps = z.number().min(0).max(1000);

function rising<Stage extends z.ZodType<{ profit_pct: number }>>(stage: Stage): z.ZodArray<Stage> {
  const isRising = (stages: { profit_pct: number }[]): boolean =>
    stages.every(({ profit_pct }, at) => profit_pct > (stages[at - 1]?.profit_pct ?? -1));
  return z.array(stage).max(10).refine(isRising, "List them by rising `profit_pct`.");
}

const sideSchema = z.strictObject({
  enter: expressionSchema,
  exit: expressionSchema.optional(),
  limit: fieldSchema.optional().describe("A field with the price to enter at, for one window. Default: the market."),
  stop: fieldSchema.optional().describe("A field with the stop's price."),
  target: fieldSchema.optional().describe("A field with the price to take all profit at."),
});

export const paramsSchema = z
  .record(
    z.string().regex(/^[A-Za-z]\w{0,59}$/, "A name has letters, digits and _, and starts with a letter."),
    z.union(
      [
        z.number(),
        z.strictObject({
          value: z.number().optional().describe("Default: the first to try."),
          try: z.array(z.number()).min(1).max(200),
        }),
      ],
      "Give a number, or { value, try: [numbers] }.",
    ),
  )
  .refine((params) => Object.keys(params).length <= 100, "A strategy has at most 100 params.");

export const strategySchema = z.strictObject({
  version: z.literal("v1").default("v1"),
  name: textSchema(100).optional(),
  use: z.enum(BUILT_IN_STRATEGIES).optional().describe("A built-in strategy to start from."),
  preset: z.enum(PRESETS).optional(),
  params: paramsSchema
    .optional()
    .describe("Numbers that stand for `$name` anywhere else, and that the optimiser may change."),
  spec: streamSpecSchema,
  long: sideSchema.nullish(),
  short: sideSchema.nullish(),
  sizing: z
    .strictObject({
      fraction: z.number().positive().max(200).nullish().describe("A position's notional over equity."),
      leverage: z.number().positive().max(200).default(1).describe("The hard cap on that."),
      max_exposure: z.number().positive().nullish().describe("A position's notional, in the quote currency."),
      risk_pct: loss.nullish().describe("The percentage of equity that the stop may lose, with costs."),
      volatility_pct: percent.nullish().describe("The yearly volatility of equity to aim for."),
      kelly: z.number().positive().max(1).nullish().describe("The share of the Kelly size, by the last 100 trades."),
      lot_size: z.number().min(1e-12).default(1e-8),
      min_notional: z.number().min(0).default(0),
    })
    .prefault({}),
  exits: z
    .strictObject({
      atr_stop: z
        .strictObject({ period: periodSchema(14), multiple: z.number().positive().max(100).default(2) })
        .nullish(),
      trailing: rising(
        z.strictObject({ profit_pct: z.number().min(0).max(1000).default(0), distance_pct: loss }),
      ).default([]),
      partial: rising(z.strictObject({ profit_pct: percent, share: z.number().positive().max(1) })).default([]),
      model: z.strictObject({ name: z.string().max(40), threshold: z.number().min(0).max(1).default(0.1) }).nullish(),
    })
    .prefault({}),
  scale_in: z
    .strictObject({
      step_pct: loss,
      sizes: z.array(z.number().positive().max(100)).min(1).max(10).default([1, 0.5, 0.25]),
      on: z.enum(["profit", "loss"]).default("profit").describe("Which way the price must have moved."),
    })
    .nullish(),
  breakers: z.strictObject({ daily_loss_pct: loss.nullish(), drawdown_pct: loss.nullish() }).prefault({}),
  costs: z
    .strictObject({
      fee_bps: bps.default(10),
      slippage_bps: bps.default(2),
      funding_bps: z
        .number()
        .min(-1000)
        .max(1000)
        .optional()
        .describe("Each 8 hours. Default: the market's own, or else 1 on a perpetual."),
    })
    .prefault({}),
  equity: z.number().positive().max(1e15).default(10_000),
});
export type StrategyOptions = z.output<typeof strategySchema>;
export type StrategyFile = z.input<typeof strategySchema>;
