import { type Readings, signalLayers, signalOf } from "@tickweave/analytics";
import {
  type Candle,
  NO_ORDER_RULES,
  type OrderRules,
  type SignalLayer,
  type SignalOptions,
  type SignalReport,
  type StreamSpec,
} from "@tickweave/spec";
import { hasTrades, windowOfCandle } from "./frame.ts";
import { type SavedStage, Stage } from "./stage.ts";

export type SavedSignal = { readonly [Layer in SignalLayer]: SavedStage<Readings[Layer]> } & {
  readonly rules: OrderRules | null;
};

/** One symbol's three layers, and the report that they make. */
export class SignalStages {
  readonly layers: { readonly [Layer in SignalLayer]: Stage<Readings[Layer]> };
  /** Null until the venue has been asked. */
  rules: OrderRules | null;
  private readonly asksForContracts: boolean;
  private last: { readonly inputs: readonly unknown[]; readonly report: SignalReport } | null = null;

  constructor(
    private readonly options: SignalOptions,
    sources: StreamSpec["sources"],
    saved?: SavedSignal,
  ) {
    const { trend, momentum, trigger } = signalLayers(options);
    this.layers = {
      trend: new Stage({ ...trend, isSlow: true }, saved?.trend),
      momentum: new Stage({ ...momentum, isSlow: true }, saved?.momentum),
      trigger: new Stage({ ...trigger, isSlow: true }, saved?.trigger),
    };
    this.rules = saved?.rules ?? null;
    this.asksForContracts = sources.some(
      (source) => source.type === "ccxt" && (source.market_type ?? "spot") !== "spot",
    );
  }

  /** Steps a layer through closed candles, and says whether that gave it a value. */
  warm(layer: SignalLayer, candles: readonly Candle[]): boolean {
    const stage = this.layers[layer];
    for (const candle of candles.filter(hasTrades)) stage.advance(windowOfCandle(candle));
    return stage.value !== null;
  }

  get readings(): Readings | null {
    const { layers } = this;
    const [trend, momentum, trigger] = [layers.trend.value, layers.momentum.value, layers.trigger.value];
    return trend && momentum && trigger && { trend, momentum, trigger };
  }

  /** It is worked out again only when a layer has moved, so events share it and must not change it. */
  report(symbol: string): SignalReport | null {
    const { readings, options, rules } = this;
    if (!readings) return null;
    const inputs = [readings.trend, readings.momentum, readings.trigger, rules, symbol];
    if (this.last?.inputs.every((input, index) => input === inputs[index])) return this.last.report;
    const isFutures = options.market ? options.market === "futures" : this.asksForContracts || symbol.includes(":");
    const report = signalOf(readings, options, { symbol, isFutures, rules: rules ?? NO_ORDER_RULES });
    this.last = { inputs, report };
    return report;
  }

  save(): SavedSignal {
    const { trend, momentum, trigger } = this.layers;
    return { trend: trend.save(), momentum: momentum.save(), trigger: trigger.save(), rules: this.rules };
  }
}
