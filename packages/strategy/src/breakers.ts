import { DAY_MS } from "./calendar.ts";
import type { Strategy } from "./strategy.ts";

export interface Breakers {
  peak: number;
  /** Counted from the epoch, in UTC. */
  day: number;
  dayOpen: number;
  /** The equity at the last window's close. */
  last: number;
  /** `daily_loss` ends with its day. `drawdown` holds until it is reset. */
  tripped: "daily_loss" | "drawdown" | null;
}

export function startBreakers(equity: number): Breakers {
  return { peak: equity, day: 0, dayOpen: equity, last: equity, tripped: null };
}

/** Takes the equity at the end of a window. One that ends at midnight is its day's last, and its orders are the next day's first. */
export function watch(
  state: Breakers,
  { daily_loss_pct, drawdown_pct }: Strategy["breakers"],
  endMs: number,
  equity: number,
): void {
  const turnTo = (day: number): void => {
    if (day <= state.day) return;
    Object.assign(state, { day, dayOpen: state.last, tripped: state.tripped === "drawdown" ? "drawdown" : null });
  };
  turnTo(Math.floor((endMs - 1) / DAY_MS));
  state.last = equity;
  state.peak = Math.max(state.peak, equity);
  if (daily_loss_pct && equity <= state.dayOpen * (1 - daily_loss_pct / 100)) state.tripped ??= "daily_loss";
  if (drawdown_pct && equity <= state.peak * (1 - drawdown_pct / 100)) state.tripped = "drawdown";
  turnTo(Math.floor(endMs / DAY_MS));
}
