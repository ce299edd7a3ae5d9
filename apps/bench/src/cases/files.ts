import { strictEqual } from "node:assert";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { seededRandom, tickweave } from "@tickweave/testkit";
import type { Case, Figures } from "../case.ts";
import { PROBED } from "../rig/meter.ts";
import type { Rig } from "../rig/rig.ts";
import { sum } from "../statistics.ts";

const ROWS_IN_A_WRITE = 1000;
const TIME = "Time, s";
const PEAK = "Peak memory, MB";

function* csvOf(count: number): Generator<string> {
  const random = seededRandom(1);
  yield "timestamp,id,side,price,amount\n";
  for (let from = 0; from < count; from += ROWS_IN_A_WRITE) {
    const rowOf = (_: unknown, index: number): string =>
      `${1_700_000_000_000 + (from + index) * 50},${from + index},${random() < 0.5 ? "buy" : "sell"},${(60_000 + random() * 100).toFixed(2)},${(0.001 + random()).toFixed(4)}\n`;
    yield Array.from({ length: ROWS_IN_A_WRITE }, rowOf).join("");
  }
}

async function trial(rig: Rig, count: number): Promise<Figures> {
  const file = join(rig.folder, "trades.csv");
  await writeFile(file, csvOf(count));
  const startMs = performance.now();
  const run = tickweave(["run", "BTC every 1m with RSI", "--file", file], PROBED);
  const { status, stderr } = await run.ended;
  const seconds = (performance.now() - startMs) / 1000;
  strictEqual(status, 0, stderr);
  strictEqual(sum(run.lines().map((line) => JSON.parse(line).trade_count)), count);
  return { [TIME]: seconds, [PEAK]: Number(/peak (\d+)/.exec(stderr)?.[1]) / 1000 };
}

export const files: Case = {
  title: "`run` on a CSV file of trades in time order",
  trials: {
    "10 million": (rig) => trial(rig, rig.size(1e7, 30_000)),
    "1 million": (rig) => trial(rig, rig.size(1e6, 3000)),
  },
  targets: [
    { figure: TIME, peer: "1 million", atMost: 11 },
    { figure: PEAK, peer: "1 million", atMost: 1.3 },
  ],
};
