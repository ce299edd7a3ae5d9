import type { IndicatorSpec, IndicatorValue } from "@tickweave/spec";
import { atr, bollinger, volatility, zscore } from "./dispersion.ts";
import type { Indicator } from "./indicator.ts";
import { momentum, rsi, tsi } from "./oscillators.ts";
import { ema, macd, sma } from "./trend.ts";

export const indicators = { sma, ema, macd, rsi, tsi, momentum, bollinger, atr, volatility, zscore } satisfies {
  [Spec in IndicatorSpec as Spec["type"]]: Indicator<Spec, unknown, IndicatorValue>;
};

export function indicatorFor(spec: IndicatorSpec): Indicator<unknown, unknown, IndicatorValue> {
  return indicators[spec.type];
}
