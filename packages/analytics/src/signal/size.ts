import type { OrderRules, PositionSize, SignalOptions } from "@tickweave/spec";

/** Without a lot size, a position is rounded down to this. */
const FINEST_LOT = 1e-8;

export interface Account
  extends Pick<SignalOptions, "balance" | "risk_pct" | "leverage" | "lot_size" | "min_notional"> {
  readonly isFutures: boolean;
  readonly rules: OrderRules;
}

/** What one unit costs, loses at the stop and gains at the target, all after slippage. */
export interface Unit {
  readonly price: number;
  readonly risk: number;
  readonly reward: number;
}

/** The most whole lots that `fits` allows, near `units`, as a decimal that a venue would take. */
export function roundDown(units: number, lot: number, fits: (units: number) => boolean): number {
  const lots = Math.floor(units / lot);
  // Division can be a hair off either way, so the neighbours are tried too. The last is for lots too many to count.
  const tries = [lots + 1, lots, lots - 1, Math.floor(lots * (1 - 1e-13))];
  return tries.map((count) => Number((count * lot).toPrecision(15))).find((size) => size >= 0 && fits(size)) ?? 0;
}

/** The largest position within both the risk budget and the leverage cap. It is nothing if the venue would refuse it. */
export function sizePosition(account: Account, unit: Unit | null): PositionSize {
  const { balance, rules, isFutures } = account;
  const budget = (balance * account.risk_pct) / 100;
  const leverage = isFutures ? Math.min(account.leverage, rules.maxLeverage ?? account.leverage) : 1;
  const inBase = (amount: number | null): number | null =>
    amount !== null && rules.isInverse ? unit && amount / unit.price : amount;
  const lot = account.lot_size ?? inBase(rules.lotSize);
  const { price = 0, risk = 0, reward = 0 } = unit ?? {};
  const cap = balance * leverage;
  const fits = (units: number): boolean => units * risk <= budget && units * price <= cap;
  const rounded = unit ? roundDown(Math.min(budget / risk, cap / price), lot ?? FINEST_LOT, fits) : 0;
  const isTooSmall =
    rounded * price < (account.min_notional ?? rules.minNotional ?? 0) || rounded < (inBase(rules.minAmount) ?? 0);
  const units = isTooSmall ? 0 : rounded;
  return {
    units,
    notional: units * price,
    risk_budget: budget,
    actual_risk: units * risk,
    reward: units * reward,
    account_share: (units * price) / balance,
    capped: units > 0 && cap / price < budget / risk,
    leverage,
    lot_size: lot,
  };
}
