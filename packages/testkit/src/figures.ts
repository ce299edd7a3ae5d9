import type { TapeTrade } from "./data.ts";

type Figures = Record<
  "price_open" | "price_high" | "price_low" | "price_close" | "volume_sum" | "buy_volume" | "trade_count",
  number | null
>;

/** Amounts have at most eight decimals, so as integers they add up exactly. */
function volumeOf(trades: readonly TapeTrade[]): number {
  return Number(trades.reduce((sum, { amount }) => sum + BigInt(Math.round(amount * 1e8)), 0n)) / 1e8;
}

/** What a window should say, worked out from the trades in the plainest way, with none of the engine's code. */
export function expectedFigures(
  tape: readonly TapeTrade[],
  window: { window_start: string; window_end: string },
): Figures {
  const [start, end] = [Date.parse(window.window_start), Date.parse(window.window_end)];
  const trades = tape.filter(({ ts }) => ts >= start && ts < end).sort((a, b) => a.ts - b.ts || a.id - b.id);
  const prices = trades.map(({ price }) => price).sort((a, b) => a - b);
  return {
    price_open: trades[0]?.price ?? null,
    price_high: prices.at(-1) ?? null,
    price_low: prices[0] ?? null,
    price_close: trades.at(-1)?.price ?? null,
    volume_sum: volumeOf(trades),
    buy_volume: volumeOf(trades.filter(({ side }) => side === "buy")),
    trade_count: trades.length,
  };
}
