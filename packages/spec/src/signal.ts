import { z } from "zod";
import { SIGNAL_LAYERS } from "./signal-spec.ts";

export const NOT_ADVICE = "This is not investment advice. The rules have no measured edge, and a stop can be passed.";

const figure = z.number().nullable();

const verdictSchema = z.object({
  ts: z.string().describe("The end of the last trigger candle that it rests on."),
  score: z.number().describe("The sum of the layers, and of the reasons' points."),
  layers: z.object({ trend: z.number(), momentum: z.number(), trigger: z.number() }),
  bias: z.enum(["STRONG BULLISH", "BULLISH", "NEUTRAL", "BEARISH", "STRONG BEARISH"]),
  regime: z.enum(["uptrend", "downtrend", "range"]),
  action: z.enum(["BUY", "WATCH LONG", "WAIT", "WATCH SHORT", "SELL/SHORT"]),
  reasons: z.array(z.object({ layer: z.enum(SIGNAL_LAYERS), points: z.number(), text: z.string() })),
});
export type Verdict = z.infer<typeof verdictSchema>;

const tradePlanSchema = z.object({
  side: z.enum(["long", "short"]).nullable(),
  entry_type: z.enum(["market", "limit"]).nullable(),
  entry_price: figure,
  stop: figure,
  target: figure,
  support: z.number(),
  resistance: z.number(),
  atr: z.number(),
  reward_risk: figure.describe("After slippage, before fees."),
  tradeable: z.boolean().describe("True when the status is ready."),
  status: z.enum(["ready", "waiting", "reject", "invalid"]),
  status_reason: z.string(),
});
export type TradePlan = z.infer<typeof tradePlanSchema>;

const positionSizeSchema = z.object({
  units: z.number().describe("In the base currency. Zero for a plan that is refused or has no side."),
  notional: z.number(),
  risk_budget: z.number(),
  actual_risk: z.number().describe("The loss at the stop, after slippage. It is never above the budget."),
  reward: z.number(),
  account_share: z.number().describe("The notional over the balance."),
  capped: z.boolean().describe("True when the leverage cap, not the budget, set the size."),
  leverage: z.number().describe("The cap that applied."),
  lot_size: figure.describe("Null when neither the venue nor the options give one."),
});
export type PositionSize = z.infer<typeof positionSizeSchema>;

export const signalReportSchema = z.object({
  signal: verdictSchema,
  trade_plan: tradePlanSchema,
  position_size: positionSizeSchema,
  backtest_row: z.object({
    symbol: z.string(),
    close: z.number(),
    ...verdictSchema.omit({ layers: true }).shape,
    ...verdictSchema.shape.layers.shape,
    reasons: z.string(),
    ...tradePlanSchema.shape,
    ...positionSizeSchema.shape,
  }),
});
export type SignalReport = z.infer<typeof signalReportSchema>;

export const signalReplySchema = z.object({
  exchange: z.string().nullable().describe("Null for a file."),
  symbol: z.string(),
  market: z.enum(["spot", "futures"]),
  ...signalReportSchema.shape,
  disclaimer: z.string(),
  simulated: z.literal(true).optional(),
});
export type SignalReply = z.infer<typeof signalReplySchema>;
