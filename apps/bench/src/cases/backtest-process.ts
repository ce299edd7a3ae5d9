// Prints the milliseconds that "backtest" or "engine" takes for a number of candles.
import { ok } from "node:assert";
import { CandleReplay } from "@tickweave/engine";
import { Backtest, documentOf, strategyOf } from "@tickweave/strategy";
import { plantedCandles } from "@tickweave/testkit";

const strategy = strategyOf(
  documentOf({
    spec: {
      interval: "1m",
      indicators: { fast: { type: "sma", period: 20 }, slow: { type: "sma", period: 50 }, rsi: { type: "rsi" } },
    },
    long: {
      enter: "indicators.fast > indicators.slow && indicators.rsi < 70",
      exit: "indicators.fast < indicators.slow",
    },
    sizing: { fraction: 0.01 },
  }),
);
const routed = plantedCandles({ length: Number(process.argv[3]), stepMs: 60_000 }).map(
  ([ts, open, high, low, close, volume]) => ({
    symbol: strategy.symbol,
    ts,
    candle: { ts, open, high, low, close, volume },
  }),
);

function lap(count: number): number {
  const startMs = performance.now();
  const backtest = process.argv[2] === "backtest" ? new Backtest(strategy) : null;
  for (const event of new CandleReplay(strategy.spec, { ms: 60_000 }).feed(routed.slice(0, count)))
    backtest?.take(event);
  ok(backtest?.result().trades.length !== 0, "It made no trade");
  return performance.now() - startMs;
}

lap(20_000);
console.log(lap(routed.length));
