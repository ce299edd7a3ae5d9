// Prints how long eight indicators take: "own" or "peer", then the laps, then a file of candles as JSON.
import { readFileSync } from "node:fs";
import { type Bar, indicatorFor } from "@tickweave/analytics";
import { indicatorSchema } from "@tickweave/spec";
import * as peer from "trading-signals";

type Step = (bar: Bar) => unknown;

function own(): Step[] {
  return ["sma", "ema", "rsi", "macd", "bollinger", "atr", "adx", "stochastic"].map((type) => {
    const spec = indicatorSchema.parse({ type });
    const indicator = indicatorFor(spec);
    const state = indicator.start(spec);
    return (bar) => indicator.step(state, bar);
  });
}

function theirs(): Step[] {
  const macd = new peer.MACD(new peer.EMA(12), new peer.EMA(26), new peer.EMA(9));
  const stochastic = new peer.StochasticOscillator({ kPeriod: 14, kSlowingPeriod: 3, dPeriod: 3 });
  const ofCloses = [new peer.SMA(20), new peer.EMA(20), new peer.RSI(14), macd, new peer.BollingerBands(20, 2)];
  const ofBars = [new peer.ATR(14), new peer.ADX(14), stochastic];
  return [
    ...ofCloses.map((indicator) => (bar: Bar) => indicator.add(bar.close)),
    ...ofBars.map((indicator) => (bar: Bar) => indicator.add(bar)),
  ];
}

const candles: [number, number, number, number, number, number][] = JSON.parse(
  readFileSync(process.argv[4] ?? "", "utf8"),
);
const bars = candles.map(([ts, open, high, low, close, volume]): Bar => {
  return { ts, open, high, low, close, volume, vwap: close, buyVolume: 0, sellVolume: 0, notional: 0 };
});

function lap(): number {
  const steps = process.argv[2] === "own" ? own() : theirs();
  let values = 0;
  for (const bar of bars) for (const step of steps) if (step(bar) !== null) values += 1;
  return values;
}

lap();
const laps = Number(process.argv[3]);
const startMs = performance.now();
const values = Array.from({ length: laps }, lap).reduce((sum, count) => sum + count);
console.log(JSON.stringify({ bars: laps * bars.length, values, ms: performance.now() - startMs }));
