import { isoTime } from "@tickweave/spec";

/** From flat to flat. Its prices are the means of its fills. */
export interface Trade {
  readonly side: "long" | "short";
  readonly entry_ts: string;
  readonly entry_price: number;
  readonly exit_ts: string;
  readonly exit_price: number;
  readonly units: number;
  readonly fees: number;
  readonly funding: number;
  /** After fees and funding. */
  readonly pnl: number;
  /** That over what the entries cost. */
  readonly return: number;
  readonly reason: string;
}

export interface Holding {
  readonly sign: 1 | -1;
  readonly openedMs: number;
  units: number;
  /** All of its entries, and what they cost. */
  entered: number;
  enteredValue: number;
  exitedValue: number;
  fees: number;
  funding: number;
}

/** Selling short adds to the cash, and a leveraged purchase takes it below zero. */
export interface Ledger {
  cash: number;
  fees: number;
  funding: number;
}

export interface Deal {
  readonly ts: number;
  readonly units: number;
  readonly price: number;
  readonly fee: number;
}

/** Sums of decimal lots must stay decimals. `beside` is the largest of their terms. */
export function tidy(units: number, beside: number): number {
  return Number(units.toFixed(Math.min(Math.max(14 - Math.floor(Math.log10(beside)), 0), 100)));
}

export function equityAt({ cash }: Ledger, holding: Holding | null, price: number): number {
  return holding ? cash + holding.sign * holding.units * price : cash;
}

export function bookEntry(ledger: Ledger, holding: Holding, { units, price, fee }: Deal): void {
  ledger.cash -= holding.sign * units * price + fee;
  ledger.fees += fee;
  holding.fees += fee;
  holding.entered = tidy(holding.entered + units, holding.entered + units);
  holding.units = tidy(holding.units + units, holding.entered);
  holding.enteredValue += units * price;
}

/** Gives the trade when nothing is left of it. */
export function bookExit(
  ledger: Ledger,
  holding: Holding,
  { ts, units, price, fee }: Deal,
  reason: string,
): Trade | null {
  const { sign, entered, enteredValue, funding } = holding;
  ledger.cash += sign * units * price - fee;
  ledger.fees += fee;
  holding.fees += fee;
  holding.units = tidy(holding.units - units, entered);
  holding.exitedValue += units * price;
  if (holding.units > 0) return null;
  const pnl = sign * (holding.exitedValue - enteredValue) - holding.fees - funding;
  return {
    side: sign > 0 ? "long" : "short",
    entry_ts: isoTime(holding.openedMs),
    entry_price: enteredValue / entered,
    exit_ts: isoTime(ts),
    exit_price: holding.exitedValue / entered,
    units: entered,
    fees: holding.fees,
    funding,
    pnl,
    return: pnl / enteredValue,
    reason,
  };
}

/** Longs pay a rate above zero. */
export function bookFunding(ledger: Ledger, holding: Holding, price: number, rate: number): void {
  const paid = holding.sign * holding.units * price * rate;
  ledger.cash -= paid;
  ledger.funding += paid;
  holding.funding += paid;
}
