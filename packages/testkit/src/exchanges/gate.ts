import { ExchangeDouble } from "./double.ts";

const BTC_USDT = {
  name: "BTC_USDT",
  type: "direct",
  quanto_multiplier: "0.0001",
  status: "trading",
  mark_price: "60000",
};

/** The part of Gate's public REST protocol, version 4, that gives one perpetual's liquidations. */
export class GateDouble extends ExchangeDouble {
  /** Oldest first. `time` is in seconds, and `size` is the position's in contracts, negative for a short. */
  readonly liquidations: { time: number; size: number; fill_price: string }[] = [];

  protected answer({ pathname, searchParams }: URL): unknown {
    if (pathname.endsWith("/futures/usdt/contracts")) return [BTC_USDT];
    if (!pathname.endsWith("/liq_orders")) return [];
    const [from = 0, to = 0, limit = 0] = ["from", "to", "limit"].map((name) => Number(searchParams.get(name)));
    if (to - from > 3600) return undefined;
    return this.liquidations
      .filter(({ time }) => time >= from && time <= to)
      .slice(-limit)
      .reverse()
      .map((each) => ({ contract: BTC_USDT.name, left: 0, ...each }));
  }
}
