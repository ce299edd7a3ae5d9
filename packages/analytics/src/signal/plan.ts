import type { PositionSize, SignalOptions, TradePlan, Verdict } from "@tickweave/spec";
import type { Readings } from "./layers.ts";
import { type Account, sizePosition, type Unit } from "./size.ts";

type Outcome = readonly [status: TradePlan["status"], reason: string];

export interface Planned {
  readonly trade_plan: TradePlan;
  readonly position_size: PositionSize;
}

/** Every fill is taken to be worse than its price by the slippage. `side` is 1 for long and -1 for short. */
function unitOf(side: number, entry: number, stop: number, target: number, slippage: number): Unit {
  const price = entry * (1 + side * slippage);
  const exit = 1 - side * slippage;
  return { price: Math.max(price, entry), risk: side * (price - stop * exit), reward: side * (target * exit - price) };
}

/**
 * A strong score enters at the close, and a weaker one waits for a pullback. The target is the level ahead, or where
 * the price has passed that, a multiple of the stop's distance. Levels are those from before the last candle.
 */
export function planTrade(
  { action }: Verdict,
  { now: { close, atr }, before: { support, resistance } }: Readings["trigger"],
  options: SignalOptions["plan"],
  account: Account,
): Planned {
  const planned = (
    [status, reason]: Outcome,
    order: Partial<TradePlan> = {},
    size = sizePosition(account, null),
  ): Planned => ({
    trade_plan: {
      side: null,
      entry_type: null,
      entry_price: null,
      stop: null,
      target: null,
      support,
      resistance,
      atr,
      reward_risk: null,
      ...order,
      tradeable: status === "ready",
      status,
      status_reason: reason,
    },
    position_size: size,
  });
  if (action === "WAIT") return planned(["waiting", "The score favours neither side."]);
  const sign = action === "BUY" || action === "WATCH LONG" ? 1 : -1;
  const side = sign > 0 ? "long" : "short";
  if (side === "short" && !account.isFutures) return planned(["reject", "A short needs a futures market."], { side });

  const isStrong = action === "BUY" || action === "SELL/SHORT";
  const entry = isStrong ? close : close - sign * options.pullback_atr * atr;
  const stop = entry - sign * options.stop_atr * atr;
  const level = sign > 0 ? resistance : support;
  const target = sign * (level - close) > 0 ? level : entry + options.target_risks * (entry - stop);
  if (stop === entry) return planned(["invalid", "The price has no range to place a stop by."], { side });
  if (Math.min(entry, stop, target) <= 0)
    return planned(["invalid", "The range puts a price at or below zero."], { side });

  const unit = unitOf(sign, entry, stop, target, options.slippage_bps / 10_000);
  const ratio = unit.reward / unit.risk;
  const entryType = isStrong ? "market" : "limit";
  const order = { side, entry_type: entryType, entry_price: entry, stop, target, reward_risk: ratio } as const;
  if (ratio < options.min_reward_risk)
    return planned(["reject", `Reward to risk is ${ratio.toFixed(2)}, below ${options.min_reward_risk}.`], order);
  const size = sizePosition(account, unit);
  if (size.units === 0)
    return planned(["reject", "The smallest order is over the risk budget or the leverage cap."], order);
  return planned(
    isStrong ? ["ready", "The score is strong."] : ["waiting", "The score is not strong yet."],
    order,
    size,
  );
}
