import type { Strategy } from "./strategy.ts";

/** What a market order at `price` is taken to fill at. `direction` is 1 for a purchase and -1 for a sale. */
export function slipped({ costs }: Strategy, price: number, direction: number): number {
  return price * (1 + (direction * costs.slippage_bps) / 10_000);
}

export function feeOn({ costs }: Strategy, notional: number): number {
  return (notional * costs.fee_bps) / 10_000;
}
