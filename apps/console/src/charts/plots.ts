import type { WindowEvent } from "@tickweave/sdk";
import type { Spec } from "../format.ts";

const ON_PRICES = /^(sma|ema|vwap|bollinger|nadaraya_watson|support_resistance|wavelet)$/;
const MOST_PANES = 3;

/** One indicator on a chart. Pane 0 is the prices'. */
export interface Plot {
  readonly name: string;
  readonly pane: number;
  /** Of its value. The empty one is the value itself. */
  readonly parts: readonly string[];
}

const PARTS: Readonly<Record<string, readonly string[]>> = {
  adx: ["adx", "plus_di", "minus_di"],
  macd: ["macd", "signal", "histogram"],
  bollinger: ["upper", "middle", "lower"],
  nadaraya_watson: ["upper", "middle", "lower"],
  stochastic: ["k", "d"],
  td_sequential: ["setup", "countdown"],
  support_resistance: ["support", "resistance"],
  wavelet: ["trend"],
};

/** Those that have no room are left out. */
export function plotsOf({ indicators }: Pick<Spec, "indicators">, hidden: readonly string[]): Plot[] {
  let panes = 0;
  return Object.entries(indicators).flatMap(([name, indicator]) => {
    if (indicator.type === "pivots" || hidden.includes(name)) return [];
    const isOnPrices =
      ON_PRICES.test(indicator.type) && (!("on" in indicator) || /^price_/.test(indicator.on ?? "price_"));
    const pane = isOnPrices ? 0 : ++panes;
    return pane > MOST_PANES ? [] : { name, pane, parts: PARTS[indicator.type] ?? [""] };
  });
}

export function valueIn(event: WindowEvent | undefined, name: string, part: string): number | undefined {
  const whole = event?.indicators?.[name];
  const value: unknown = part ? Object(whole)[part] : whole;
  return typeof value === "number" ? value : undefined;
}

/** Each pivot once, at the highest level that it has reached. */
export function pivotsIn(
  events: readonly WindowEvent[],
): { ts: string; price: number; level: number; side: "high" | "low" }[] {
  const all = events.flatMap(({ indicators = {} }) =>
    Object.values(indicators).flatMap((value) =>
      value && typeof value === "object" && "confirmed" in value ? value.confirmed : [],
    ),
  );
  return [...new Map(all.map((pivot) => [`${pivot.ts} ${pivot.side}`, pivot])).values()];
}
