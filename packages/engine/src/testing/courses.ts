import { parseSpec, recipeOf } from "@tickweave/spec";
import { bareSpecOf, CandleReplay, fitBefore, hostOf, trainModel } from "../index.ts";

/** A spec's events over hourly candles: a list for BTC/USDT, or lists by symbol. */
export function playCandles(spec, candles, checkpoints = {}) {
  const bySymbol = Array.isArray(candles) ? { "BTC/USDT": candles } : candles;
  const routed = Object.entries(bySymbol).flatMap(([symbol, rows]) =>
    rows.map(([ts, open, high, low, close, volume]) => ({
      symbol,
      ts,
      candle: { ts, open, high, low, close, volume },
    })),
  );
  const parsed = parseSpec(spec.interval_sec ? spec : { interval: "1h", symbols: Object.keys(bySymbol), ...spec });
  const replay = new CandleReplay(parsed, { ms: 3_600_000 }, hostOf(new Map(Object.entries(checkpoints))));
  return [...replay.feed(routed.sort((a, b) => a.ts - b.ts)), ...replay.finish()];
}

/** One fit on all of the candles, with no report. */
export function fitOn(candles, model) {
  const recipe = recipeOf(parseSpec({ interval: "1h" }), model);
  return fitBefore(recipe, { events: playCandles({}, candles), given: new Map() }, Number.POSITIVE_INFINITY);
}

/** Trains `model`, beside what `rest` of a spec gives it. */
export async function trainOn(candles, model, rest = {}) {
  const spec = parseSpec({ interval: "1h", ...rest, models: { ...rest.models, m: { folds: 1, ...model } } });
  const recipe = recipeOf(spec, spec.models.m);
  const events = playCandles(bareSpecOf(recipe), candles);
  return (await trainModel(recipe, { events, given: new Map() }, () => {})).checkpoint;
}
