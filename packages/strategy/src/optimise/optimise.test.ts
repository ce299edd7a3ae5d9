import { echo, plantedCandles } from "@tickweave/testkit";
import { expect, it } from "vitest";
import { documentOf, fitnessAt, gridOf, optimise, strategyOf, trialOf } from "../index.ts";
import { eventsOf } from "../testing/windows.ts";
import { search } from "./search.ts";

const document = documentOf({
  params: { period: { try: [1, 2, 3, 5, 8, 13] }, sign: { try: [1, -1] } },
  spec: { interval: "1h", indicators: { move: { type: "momentum", period: "$period" } } },
  long: { enter: "$sign * indicators.move > 0" },
  short: { enter: "$sign * indicators.move < 0" },
  costs: { fee_bps: 0, slippage_bps: 0 },
});

function optimumOn(candles) {
  const run = (params, span, equity = 10_000) => {
    const strategy = { ...strategyOf(document, params), equity };
    return trialOf(strategy, eventsOf(strategy, candles), span);
  };
  const lab = {
    fitnesses: async (params, all) =>
      ((trial) => all.slice(1).map((toMs) => fitnessAt(trial, toMs)))(run(params, [all[0], all.at(-1)])),
    test: async (...given) => run(...given),
  };
  const edges = [0, 300, 600, 900, 1199].map((at) => candles[at][0]);
  return optimise(
    strategyOf(document),
    gridOf(document),
    edges,
    { method: "grid", trials: 12, seed: 1 },
    lab,
    () => {},
  );
}

it("on random walks it reports no edge, though the best params look good in sample", async () => {
  const optima = [];
  for (let seed = 1; seed <= 8; seed++) optima.push(await optimumOn(plantedCandles({ length: 1200, seed })));
  expect(optima.map(({ has_edge, trials }) => [has_edge, trials])).toEqual(new Array(8).fill([false, 12]));
  expect(optima.every(({ folds }) => folds[0].in_sample_fitness > 0)).toBe(true);
});

it("it finds a planted edge, and a fold's params do not depend on that fold or a later one", async () => {
  const candles = plantedCandles({ length: 1200, chanceUp: echo(1, 0.3) });
  const real = await optimumOn(candles);
  expect(real).toMatchObject({ has_edge: true, params: { period: 1, sign: -1 } });
  const changed = await optimumOn(
    plantedCandles({ length: 1200, chanceUp: (returns) => echo(1, returns.length < 600 ? 0.3 : 0.9)(returns) }),
  );
  const chosenIn = ({ folds }) => folds.slice(0, 2).map(({ params, in_sample_fitness }) => [params, in_sample_fitness]);
  expect(chosenIn(changed)).toEqual(chosenIn(real));
  expect(changed.folds[1].total_return).toBeLessThan(0);
});

it("not trading is less fit than a small loss", () => {
  const [times, trades] = [[0, 1e10, 2e10, 3e10], new Array(10).fill({ exit_ts: "1970" })];
  const idle = fitnessAt({ curve: { times, equity: [100, 100, 100, 100] }, trades: [] }, 3e10);
  expect(idle).toBeLessThan(fitnessAt({ curve: { times, equity: [100, 103, 97, 99] }, trades }, 3e10));
});

it("evolution is seeded, keeps to its trials, and climbs higher than as many random points", async () => {
  const values = Array.from({ length: 20 }, (_, at) => at);
  const fitness = ({ a, b, c, d }) => -((a - 3) ** 2 + (b - 15) ** 2 + (c - 9) ** 2 + (d - 12) ** 2);
  const run = async (method, seed) => {
    let calls = 0;
    const best = await search(
      { a: values, b: values, c: values, d: values },
      { method, trials: 150, seed },
      async (params) => fitness(params) + 0 * calls++,
    );
    expect(calls).toBe(150);
    return fitness(best);
  };
  const total = async (method) =>
    (await Promise.all([1, 2, 3, 4, 5].map((seed) => run(method, seed)))).reduce((a, b) => a + b);
  expect(await total("evolve")).toBe(await total("evolve"));
  expect(await total("evolve")).toBeGreaterThan((await total("grid")) / 3);
});
