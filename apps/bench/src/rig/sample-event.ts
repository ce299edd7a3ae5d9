import { Replay } from "@tickweave/engine";
import { type PublishedEvent, parseSpec } from "@tickweave/spec";

/** An event as the engine makes it, for the cases that measure delivery alone. */
export function sampleEvent(): PublishedEvent {
  const replay = new Replay(parseSpec({ indicators: { sma: { type: "sma", period: 1 } } }));
  const trade = (price: number, amount: number, side: "buy" | "sell"): Parameters<Replay["feed"]>[0][number] => ({
    symbol: "BTC/USDT",
    record: { kind: "trade", ts: Date.now(), price, amount, side, id: null },
  });
  const [event] = [
    ...replay.feed([trade(68_100.12, 1.2345, "buy"), trade(68_123.57, 0.678, "sell"), trade(68_090.31, 0.04, "buy")]),
    ...replay.finish(),
  ];
  if (!event) throw new Error("The engine gave no event");
  return event;
}
