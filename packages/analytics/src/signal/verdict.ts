import { intervalIn, isoTime, type SignalLayer, type SignalOptions, type Verdict, windowEnd } from "@tickweave/spec";
import type { Readings } from "./layers.ts";

/** `direction` is 1 for bullish, -1 for bearish, and 0 where the rule does not apply. */
type Rule = readonly [direction: number, weight: number, bullish: string, bearish: string];

const REGIMES = ["downtrend", "range", "uptrend"] as const;
const BIASES = ["STRONG BEARISH", "BEARISH", "NEUTRAL", "BULLISH", "STRONG BULLISH"] as const;
const ACTIONS = ["SELL/SHORT", "WATCH SHORT", "WAIT", "WATCH LONG", "BUY"] as const;

function sideOf(isBullish: boolean, isBearish: boolean): number {
  return Number(isBullish) - Number(isBearish);
}

function rounded(points: number): number {
  return Math.round(points * 100) / 100 + 0;
}

function trendRules(
  { close, fast, medium, slow, adx, plus_di, minus_di }: Readings["trend"],
  options: SignalOptions["trend"],
): [Rule, Rule, Rule] {
  const { weights, adx_threshold: threshold } = options;
  const emas = `EMA ${options.ema_fast}/${options.ema_medium}/${options.ema_slow}`;
  const strong = `ADX ${adx.toFixed(1)} is above ${threshold}`;
  return [
    [
      sideOf(fast > medium && medium > slow, fast < medium && medium < slow),
      weights.alignment,
      `${emas} are stacked upwards`,
      `${emas} are stacked downwards`,
    ],
    [
      adx > threshold ? Math.sign(plus_di - minus_di) : 0,
      weights.adx,
      `${strong}, with +DI over -DI`,
      `${strong}, with -DI over +DI`,
    ],
    [
      Math.sign(close - slow),
      weights.price,
      `the close is above EMA ${options.ema_slow}`,
      `the close is below EMA ${options.ema_slow}`,
    ],
  ];
}

function momentumRules(
  { now, before }: Readings["momentum"],
  options: SignalOptions["momentum"],
  regime: number,
): Rule[] {
  const { weights, oversold, overbought } = options;
  const rules: Rule[] = [
    [
      sideOf(before.histogram <= 0 && now.histogram > 0, before.histogram >= 0 && now.histogram < 0),
      weights.macd_cross,
      "MACD crossed above its signal line",
      "MACD crossed below its signal line",
    ],
    [Math.sign(now.histogram), weights.histogram, "the MACD histogram is positive", "the MACD histogram is negative"],
    [
      sideOf(
        before.k <= before.d && now.k > now.d && before.k < oversold,
        before.k >= before.d && now.k < now.d && before.k > overbought,
      ),
      weights.stochastic_cross,
      `the stochastic crossed up from below ${oversold}`,
      `the stochastic crossed down from above ${overbought}`,
    ],
  ];
  if (regime === 0) return rules;
  return rules.map(([direction, weight, bullish, bearish]) => {
    const [factor, words] = direction === regime ? [options.with_regime, "with"] : [options.against_regime, "against"];
    return [direction, weight * factor, `${bullish}, ${words} the regime`, `${bearish}, ${words} the regime`];
  });
}

function triggerRules({ now, before }: Readings["trigger"], options: SignalOptions["trigger"]): Rule[] {
  const { weights, rsi_low: low, rsi_high: high } = options;
  const isHeavy = now.mean_volume > 0 && now.volume > options.volume_ratio * now.mean_volume;
  const heavy = `volume is ${(now.volume / now.mean_volume).toFixed(1)} × its mean`;
  const isInside = now.close >= now.lower && now.close <= now.upper;
  return [
    [
      sideOf(before.rsi < low && now.rsi >= low, before.rsi > high && now.rsi <= high),
      weights.rsi,
      `RSI rose back through ${low}`,
      `RSI fell back through ${high}`,
    ],
    [
      isInside ? sideOf(before.close < before.lower, before.close > before.upper) : 0,
      weights.bollinger,
      "the close came back inside the lower Bollinger band",
      "the close came back inside the upper Bollinger band",
    ],
    [
      isHeavy ? Math.sign(now.close - now.open) : 0,
      weights.volume,
      `${heavy} on a rising candle`,
      `${heavy} on a falling candle`,
    ],
    [
      now.divergence,
      weights.divergence,
      "the price made a lower low and RSI did not",
      "the price made a higher high and RSI did not",
    ],
  ];
}

/** Each rule that applies gives its points and its reason, and nothing else gives any. */
export function verdictOf({ trend, momentum, trigger }: Readings, options: SignalOptions): Verdict {
  const ofTrend = trendRules(trend, options.trend);
  const [[alignment], [strength]] = ofTrend;
  const regime = alignment === strength ? alignment : 0;
  const reasonsOf = (layer: SignalLayer, rules: readonly Rule[]): Verdict["reasons"] =>
    rules.flatMap(([direction, weight, bullish, bearish]) => {
      const points = rounded(direction * weight);
      return points === 0
        ? []
        : { layer, points, text: `On ${options[layer].interval}, ${points > 0 ? bullish : bearish}.` };
    });
  const reasons = [
    ...reasonsOf("trend", ofTrend),
    ...reasonsOf("momentum", momentumRules(momentum, options.momentum, regime)),
    ...reasonsOf("trigger", triggerRules(trigger, options.trigger)),
  ];
  const total = (only?: SignalLayer): number =>
    rounded(reasons.reduce((sum, { layer, points }) => (layer === (only ?? layer) ? sum + points : sum), 0));
  const score = total();
  const { watch, strong } = options.thresholds;
  const grade = 2 + Math.sign(score) * (Number(Math.abs(score) >= watch) + Number(Math.abs(score) >= strong));
  return {
    ts: isoTime(windowEnd(intervalIn(options.trigger.interval), trigger.now.ts)),
    score,
    layers: { trend: total("trend"), momentum: total("momentum"), trigger: total("trigger") },
    bias: BIASES[grade] ?? "NEUTRAL",
    regime: REGIMES[regime + 1] ?? "range",
    action: ACTIONS[grade] ?? "WAIT",
    reasons,
  };
}
