import type { Bar } from "@tickweave/analytics";
import type { Candle } from "@tickweave/spec";
import type { Figures } from "../merged.ts";

/** A window that has closed, as stages see it. */
export interface Window {
  readonly ts: number;
  /** What an indicator's `on` reads. */
  readonly fields: object;
  /** Null without prices. */
  readonly bar: Bar | null;
  /** No source was there to fill it, so its zeros say nothing. */
  readonly isBlank: boolean;
}

/** A candle has no sides, and its typical price stands in for the VWAP. A price that it lacks is its close. */
export function barOfCandle(candle: Candle): Bar {
  const { ts, close } = candle;
  const [open, high, low] = [candle.open ?? close, candle.high ?? close, candle.low ?? close];
  const [vwap, volume] = [(high + low + close) / 3, candle.volume ?? 0];
  return {
    ts,
    open,
    high,
    low,
    close,
    vwap,
    volume,
    buyVolume: 0,
    sellVolume: 0,
    notional: vwap * volume,
    isCandle: true,
  };
}

export function barOf(ts: number, figures: Figures): Bar | null {
  const { price_open: open, price_high: high, price_low: low, price_close: close, price_vwap: vwap } = figures;
  const { volume_sum: volume, buy_volume: buyVolume, sell_volume: sellVolume, notional_sum: notional } = figures;
  if (close === null) return null;
  const lacksPrices = open === null || high === null || low === null || vwap === null;
  if (lacksPrices || volume === null || buyVolume === null || sellVolume === null || notional === null)
    return barOfCandle({ ts, open, high, low, close, volume });
  return { ts, open, high, low, close, vwap, volume, buyVolume, sellVolume, notional };
}

/** A bar whose every price is `value`, with the window's own volumes. */
export function barAt({ ts, bar }: Window, value: number): Bar {
  const { volume = 0, buyVolume = 0, sellVolume = 0, notional = 0 } = bar ?? {};
  return {
    ts,
    open: value,
    high: value,
    low: value,
    close: value,
    vwap: value,
    volume,
    buyVolume,
    sellVolume,
    notional,
  };
}
