import { z } from "zod";
import { periodSchema } from "./indicator-spec.ts";
import { intervalTextSchema } from "./interval.ts";

function between(least: number, most: number, fallback: number): z.ZodDefault<z.ZodNumber> {
  return z.number().min(least).max(most).default(fallback);
}

function weight(fallback: number): z.ZodDefault<z.ZodNumber> {
  return between(0, 1000, fallback);
}

/** Refuses options that do not rise in the order given. */
function rising<Name extends string>(...names: Name[]): z.core.CheckFn<Record<Name, number>> {
  return ({ value, issues }) => {
    names.forEach((name, index) => {
      const next = names[index + 1];
      if (next !== undefined && value[name] >= value[next])
        issues.push({ code: "custom", input: value, path: [name], message: `It must be less than \`${next}\`.` });
    });
  };
}

const trend = z
  .strictObject({
    interval: intervalTextSchema.default("1d"),
    ema_fast: periodSchema(9),
    ema_medium: periodSchema(21),
    ema_slow: periodSchema(50),
    adx_period: periodSchema(14, 2),
    adx_threshold: between(0, 100, 25),
    weights: z.strictObject({ alignment: weight(10), price: weight(4), adx: weight(6) }).prefault({}),
  })
  .check(rising("ema_fast", "ema_medium", "ema_slow"));

const momentum = z
  .strictObject({
    interval: intervalTextSchema.default("4h"),
    macd_fast: periodSchema(12),
    macd_slow: periodSchema(26, 2),
    macd_signal: periodSchema(9),
    stochastic_period: periodSchema(14),
    stochastic_smooth: periodSchema(3),
    stochastic_signal: periodSchema(3),
    oversold: between(0, 100, 20),
    overbought: between(0, 100, 80),
    with_regime: between(0, 10, 1.5),
    against_regime: between(0, 10, 0.5),
    weights: z.strictObject({ macd_cross: weight(10), histogram: weight(4), stochastic_cross: weight(8) }).prefault({}),
  })
  .check(rising("macd_fast", "macd_slow"), rising("oversold", "overbought"));

const trigger = z
  .strictObject({
    interval: intervalTextSchema.default("15m"),
    rsi_period: periodSchema(14, 2),
    rsi_low: between(0, 100, 35),
    rsi_high: between(0, 100, 65),
    bollinger_period: periodSchema(20, 2),
    bollinger_deviations: between(0.1, 10, 2),
    volume_period: periodSchema(20, 2),
    volume_ratio: between(0, 100, 1.5),
    divergence_lookback: periodSchema(20, 2),
    weights: z
      .strictObject({ rsi: weight(10), bollinger: weight(8), volume: weight(5), divergence: weight(8) })
      .prefault({}),
  })
  .check(rising("rsi_low", "rsi_high"));

export const signalOptionsSchema = z.strictObject({
  market: z.enum(["spot", "futures"]).optional().describe("Default: futures for a contract, else spot."),
  balance: z.number().positive().max(1e15).default(10_000).describe("The account, in the quote currency."),
  risk_pct: z.number().positive().max(100).default(1).describe("The percentage of it that a stop may lose."),
  leverage: between(1, 200, 1),
  lot_size: z.number().min(1e-18).max(1e15).optional().describe("In the base currency. Default: the venue's."),
  min_notional: z.number().min(0).max(1e15).optional().describe("Default: the venue's."),
  thresholds: z
    .strictObject({ watch: between(0.01, 10_000, 10), strong: between(0.01, 10_000, 30) })
    .check(rising("watch", "strong"))
    .prefault({}),
  trend: trend.prefault({}),
  momentum: momentum.prefault({}),
  trigger: trigger.prefault({}),
  plan: z
    .strictObject({
      atr_period: periodSchema(14),
      stop_atr: between(0.01, 100, 1.5),
      pullback_atr: between(0, 100, 0.5),
      level_period: periodSchema(50),
      target_risks: between(0.01, 100, 3),
      slippage_bps: between(0, 1000, 2),
      min_reward_risk: between(0, 100, 1.5),
    })
    .prefault({}),
});

export type SignalOptions = z.output<typeof signalOptionsSchema>;

export const SIGNAL_LAYERS = ["trend", "momentum", "trigger"] as const;
export type SignalLayer = (typeof SIGNAL_LAYERS)[number];
