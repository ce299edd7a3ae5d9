import { ok, strictEqual } from "node:assert";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { featureSet } from "@tickweave/models";
import type { ModelInfo } from "@tickweave/sdk";
import { hourlyCandles, plantedCandles, python, pythonWith, until } from "@tickweave/testkit";
import type { Case, Figures } from "../case.ts";
import { Missing, type Rig, realData } from "../rig/rig.ts";
import { delaysAt, P50, P99, watchedStream } from "./latency.ts";
import type { Fit, Table } from "./models-process.ts";

const RATE = "Thousand bars a second";
const SECONDS = "Seconds to fit";
const LOSSES = ["Log loss, direction", "Log loss, size"] as const;

const XGBOOST = `
import time
x, n, result = np.array(given["rows"]), given["fitTo"], {"losses": [], "ms": 0}
options = dict(objective="binary:logistic", tree_method="hist", max_depth=4, max_bin=64, eta=0.05, min_child_weight=10, nthread=1)
for labels in map(np.array, given["labels"]):
    start = time.perf_counter()
    model = xgboost.train(options, xgboost.DMatrix(x[:n], labels[:n], nthread=1), 200)
    result["ms"] += 1000 * (time.perf_counter() - start)
    p = model.predict(xgboost.DMatrix(x[n:]))
    result["losses"].append(float(-np.mean(np.log(np.where(labels[n:] == 1, p, 1 - p)))))`;

async function inProcess<Result>(rig: Rig, ...words: string[]): Promise<Result> {
  const { status, stdout, stderr } = await rig.script(new URL("models-process.ts", import.meta.url), words).ended;
  strictEqual(status, 0, stderr);
  return JSON.parse(stdout);
}

/** Real hours. Direction can hardly be learnt, so the second label is whether the next move is over 0.25%. */
function tableOf(rig: Rig): Table {
  realData("history");
  const state = featureSet.start({});
  const candles = hourlyCandles().slice(0, rig.size(50_000, 2000));
  const bars = candles.slice(0, -1).flatMap(([ts, open, high, low, close, volume], at) => {
    const bar = { ts, open, high, low, close, volume, vwap: (high + low + close) / 3, notional: close * volume };
    const set = featureSet.step(state, { ...bar, buyVolume: 0, sellVolume: 0 });
    return set ? { row: set.scaled.slice(0, 22), move: (candles[at + 1]?.[4] ?? close) / close - 1 } : [];
  });
  const labels = [bars.map(({ move }) => Number(move > 0)), bars.map(({ move }) => Number(Math.abs(move) > 0.0025))];
  return { rows: bars.map(({ row }) => row), labels, fitTo: Math.round(0.8 * bars.length) };
}

function figuresOf({ ms, losses }: Fit): Figures {
  return { [SECONDS]: ms / 1000, ...Object.fromEntries(LOSSES.map((name, at) => [name, losses[at]])) };
}

async function scoring(rig: Rig, subject: string, bars: number): Promise<Figures> {
  return { [RATE]: bars / (await inProcess<number>(rig, subject, String(bars))) };
}

export const tcn: Case = {
  title: "Scoring each new bar with a TCN",
  trials: {
    Tickweave: (rig) => scoring(rig, "own", rig.size(100_000, 100)),
    "TensorFlow.js on wasm": (rig) => scoring(rig, "tensorflow", rig.size(3000, 10)),
  },
  targets: [{ figure: RATE, peer: "TensorFlow.js on wasm", atLeast: 10 }],
};

export const gbt: Case = {
  title: "Two fits of 200 trees of depth 4 on real hours, on one thread, tested on the last fifth",
  trials: {
    async Tickweave(rig: Rig): Promise<Figures> {
      await writeFile(join(rig.folder, "table.json"), JSON.stringify(tableOf(rig)));
      return figuresOf(await inProcess(rig, "gbt", join(rig.folder, "table.json")));
    },
    async XGBoost(rig: Rig): Promise<Figures> {
      if (!pythonWith("xgboost")) throw new Missing("install python3-xgboost");
      return figuresOf(await python("xgboost", XGBOOST, tableOf(rig)));
    },
  },
  targets: [
    { figure: SECONDS, peer: "XGBoost", atMost: 5 },
    ...LOSSES.map((figure) => ({ figure, peer: "XGBoost", atMost: 1.02 })),
  ],
};

async function whileTraining(rig: Rig): Promise<Figures> {
  const { deployment, api, address } = await watchedStream(rig);
  const { client } = await deployment.tenant(api);
  const market = { exchange: "made-up", symbol: "BTC/USDT", interval: "1h" };
  await client.history.import(market, plantedCandles({ length: rig.size(5000, 1000) }));
  const model = await client.models.create({ ...market, type: "tcn", steps: 10_000 });
  const training = async (): Promise<ModelInfo["training"]> => (await client.models.get(model)).training;
  await until("the training to start", async () => (await training()).state === "running");
  const figures = await delaysAt(rig, address);
  const { state, progress } = await training();
  ok(state === "running" && progress >= rig.size(0.01, 0), `The training is ${state} at ${progress}`);
  return figures;
}

export const training: Case = {
  title: "A stream's delay while its worker trains a TCN",
  trials: { Training: whileTraining, Quiet: async (rig) => delaysAt(rig, (await watchedStream(rig)).address) },
  targets: [P50, P99].map((figure) => ({ figure, peer: "Quiet", atMost: 2 })),
};
