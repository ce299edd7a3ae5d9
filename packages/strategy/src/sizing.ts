import { roundDown } from "@tickweave/analytics";
import type { Strategy } from "./strategy.ts";

export const KELLY_TRADES = 100;
const LEAST_KELLY_TRADES = 20;

export interface Purchase {
  readonly sign: 1 | -1;
  readonly price: number;
  /** At that price, before this order. */
  readonly equity: number;
  /** The units that it adds to. */
  readonly held: number;
  readonly stop: number | null;
  /** Of the market, for a year. */
  readonly volatility: number | null;
  /** Of the last trades. */
  readonly returns: readonly number[];
}

function kellyOf(returns: readonly number[]): number {
  const [sum, squares] = [returns.reduce((a, b) => a + b, 0), returns.reduce((a, b) => a + b * b, 0)];
  return squares > 0 ? Math.max(sum / squares, 0) : 0;
}

/** The most units that every cap allows, after the order's own fee. */
export function roomFor({ sizing, costs }: Pick<Strategy, "sizing" | "costs">, purchase: Purchase): number {
  const { sign, price, equity, held, stop, volatility, returns } = purchase;
  const [fee, slippage] = [costs.fee_bps / 10_000, costs.slippage_bps / 10_000];
  const none = Number.POSITIVE_INFINITY;
  const share = Math.min(
    sizing.leverage,
    sizing.fraction ?? none,
    sizing.volatility_pct && volatility ? sizing.volatility_pct / 100 / volatility : none,
    sizing.kelly && returns.length >= LEAST_KELLY_TRADES ? sizing.kelly * kellyOf(returns) : none,
  );
  const caps = [
    (share * equity - held * price) / (price * (1 + share * fee)),
    (sizing.max_exposure ?? none) / price - held,
  ];
  if (stop !== null) {
    const exit = stop * (1 - sign * slippage);
    const loss = sign * (price - exit) + exit * fee;
    caps.push(
      sign * (price - stop) <= 0
        ? 0
        : (((sizing.risk_pct ?? none) / 100) * equity - held * loss) / (loss + price * fee),
    );
  }
  return equity > 0 ? Math.max(Math.min(...caps), 0) : 0;
}

/** Rounded down to the lot. Nothing, where the venue would refuse it as too small. */
export function inLots({ sizing }: Pick<Strategy, "sizing">, units: number, price: number): number {
  const rounded = roundDown(units, sizing.lot_size, (each) => each <= units);
  return rounded * price >= sizing.min_notional ? rounded : 0;
}
