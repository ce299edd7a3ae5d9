import { strictEqual } from "node:assert";
import type { Case, Figures } from "../case.ts";
import type { Rig } from "../rig/rig.ts";

const RATE = "Thousand bars a second";
const SECONDS = "Seconds";

function trial(subject: "backtest" | "engine", share: number): (rig: Rig) => Promise<Figures> {
  return async (rig) => {
    const bars = share * rig.size(1_000_000, 3000);
    const { status, stdout, stderr } = await rig.script(
      new URL("backtest-process.ts", import.meta.url),
      [subject, String(bars)],
      { env: { NODE_OPTIONS: "--expose-gc" } },
    ).ended;
    strictEqual(status, 0, stderr);
    return { [RATE]: bars / Number(stdout), [SECONDS]: Number(stdout) / 1000 };
  };
}

export const backtest: Case = {
  title: "A backtest with two averages and RSI, on a million made-up candles",
  trials: {
    Backtest: trial("backtest", 1),
    "Bare engine": trial("engine", 1),
    "A tenth of the bars": trial("backtest", 0.1),
  },
  targets: [
    { figure: RATE, peer: "Bare engine", atLeast: 0.5 },
    { figure: SECONDS, peer: "A tenth of the bars", atMost: 11 },
  ],
};
