import type { OrderRules, SignalOptions, SignalReport } from "@tickweave/spec";
import type { Readings } from "./layers.ts";
import { planTrade } from "./plan.ts";
import { verdictOf } from "./verdict.ts";

export interface SignalMarket {
  readonly symbol: string;
  readonly isFutures: boolean;
  readonly rules: OrderRules;
}

export function signalOf(
  readings: Readings,
  options: SignalOptions,
  { symbol, isFutures, rules }: SignalMarket,
): SignalReport {
  const signal = verdictOf(readings, options);
  const planned = planTrade(signal, readings.trigger, options.plan, { ...options, isFutures, rules });
  const { ts, layers, reasons, ...rest } = signal;
  return {
    signal,
    ...planned,
    backtest_row: {
      ts,
      symbol,
      close: readings.trigger.now.close,
      ...rest,
      ...layers,
      ...planned.trade_plan,
      ...planned.position_size,
      reasons: reasons.map(({ text }) => text).join(" "),
    },
  };
}
