import type { OrderRules } from "@tickweave/spec";
import type { Exchange, MarketInterface } from "ccxt";

/** ccxt's `precisionMode` under which a precision is a step, and the one under which it counts decimals. */
const TICK_SIZE = 4;
const DECIMAL_PLACES = 2;

function positive(value: unknown): number | null {
  return typeof value === "number" && value > 0 ? value : null;
}

/** ccxt counts a contract's amounts in contracts. */
export function orderRulesOf({ precisionMode }: Exchange, market: MarketInterface): OrderRules {
  const { amount: precision } = market.precision;
  const contractSize = market.contract ? (positive(market.contractSize) ?? 1) : 1;
  const inUnits = (amount: number | null): number | null => amount && Number((amount * contractSize).toPrecision(15));
  const byDecimals = precisionMode === DECIMAL_PLACES && precision !== undefined ? 10 ** -precision : null;
  return {
    lotSize: inUnits(precisionMode === TICK_SIZE ? positive(precision) : byDecimals),
    minAmount: inUnits(positive(market.limits.amount?.min)),
    minNotional: positive(market.limits.cost?.min),
    maxLeverage: positive(market.limits.leverage?.max),
    isInverse: market.inverse === true,
  };
}
