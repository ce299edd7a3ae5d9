import type { BUILT_IN_STRATEGIES, PRESETS } from "@tickweave/spec";

const TRAINING = { bars: 20_000 };

/** From −1 to 1: oversold, a rising MACD and a price low in its bands all count for a rise. */
const TECHNICAL = `($rsi_weight * max(-1.0, min(1.0, (50.0 - indicators.rsi) / 20.0))
  + $macd_weight * max(-1.0, min(1.0, indicators.macd.histogram / indicators.atr * 4.0))
  + $bands_weight * max(-1.0, min(1.0, (indicators.bands.middle - price_close) / (indicators.bands.upper - indicators.bands.middle))))`;
const FORECAST_BPS = "(models.lstm.forecast[4].middle / price_close - 1.0) * 10000.0";

const PIVOT_LEAN = "(2.0 * models.pivot.pivot.p_high - 1.0)";
/** The lean of whichever expert is surer. */
const EXPERT = `(abs(${PIVOT_LEAN}) > models.dqn.confidence ? ${PIVOT_LEAN} : models.dqn.position * 2.0 * models.dqn.confidence)`;

function byPlan(side: "long" | "short"): object {
  return {
    enter: `signal.trade_plan.tradeable && signal.trade_plan.side == "${side}"`,
    exit: `signal.signal.score ${side === "long" ? "<= -" : ">= "}$against`,
    stop: "signal.trade_plan.stop",
    target: "signal.trade_plan.target",
  };
}

/** Each has a short side, which counts only on a perpetual. */
export const BUILT_INS: Readonly<Record<(typeof BUILT_IN_STRATEGIES)[number], object>> = {
  hybrid: {
    params: {
      rsi_weight: 0.4,
      macd_weight: 0.3,
      bands_weight: 0.3,
      least_score: { value: 0.3, try: [0.1, 0.2, 0.3, 0.4, 0.5] },
      least_bps: { value: 12, try: [0, 6, 12, 24, 48] },
    },
    spec: {
      interval: "1h",
      indicators: { rsi: { type: "rsi" }, macd: { type: "macd" }, bands: { type: "bollinger" }, atr: { type: "atr" } },
      models: { lstm: { type: "lstm", ...TRAINING } },
    },
    long: {
      enter: `${FORECAST_BPS} > $least_bps && ${TECHNICAL} > $least_score`,
      exit: `${FORECAST_BPS} < 0 && ${TECHNICAL} < 0`,
    },
    short: {
      enter: `${FORECAST_BPS} < -$least_bps && ${TECHNICAL} < -$least_score`,
      exit: `${FORECAST_BPS} > 0 && ${TECHNICAL} > 0`,
    },
  },
  score: {
    params: {
      buy: { value: 0.1, try: [0.02, 0.05, 0.1, 0.15, 0.2] },
      sell: { value: -0.1, try: [-0.02, -0.05, -0.1, -0.15, -0.2] },
    },
    spec: { interval: "1h", models: { ensemble: { type: "ensemble", method: "score", ...TRAINING } } },
    long: { enter: "models.ensemble.score >= $buy", exit: "models.ensemble.score <= $sell" },
    short: { enter: "models.ensemble.score <= $sell", exit: "models.ensemble.score >= $buy" },
  },
  signal: {
    params: {
      strong: { value: 30, try: [20, 25, 30, 35, 40] },
      stop_atr: { value: 1.5, try: [1, 1.5, 2, 3] },
      against: 10,
    },
    spec: { interval: "15m", signal: { thresholds: { strong: "$strong" }, plan: { stop_atr: "$stop_atr" } } },
    long: byPlan("long"),
    short: byPlan("short"),
  },
  experts: {
    params: { confidence: { value: 0.5, try: [0.3, 0.4, 0.5, 0.6, 0.7] } },
    spec: { interval: "1h", models: { pivot: { type: "pivot_cnn", ...TRAINING }, dqn: { type: "dqn", ...TRAINING } } },
    long: { enter: `${EXPERT} > $confidence`, exit: `${EXPERT} < -$confidence / 2.0` },
    short: { enter: `${EXPERT} < -$confidence`, exit: `${EXPERT} > $confidence / 2.0` },
  },
};

export const PRESET_OPTIONS: Readonly<Record<(typeof PRESETS)[number], object>> = {
  conservative: {
    sizing: { fraction: 0.5, risk_pct: 0.5 },
    exits: { atr_stop: { multiple: 3 } },
    breakers: { daily_loss_pct: 2, drawdown_pct: 15 },
  },
  aggressive: {
    sizing: { fraction: 1, risk_pct: 2 },
    exits: {
      atr_stop: { multiple: 4 },
      trailing: [
        { profit_pct: 3, distance_pct: 2.5 },
        { profit_pct: 6, distance_pct: 1.5 },
      ],
    },
    scale_in: { step_pct: 1 },
    breakers: { daily_loss_pct: 6, drawdown_pct: 40 },
  },
  small_account: {
    sizing: { fraction: 0.9, risk_pct: 1.5, min_notional: 10 },
    exits: { atr_stop: { multiple: 3 } },
    breakers: { daily_loss_pct: 4, drawdown_pct: 25 },
    equity: 500,
  },
};
