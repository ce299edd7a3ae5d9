import { ok, strictEqual } from "node:assert";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { hourlyCandles } from "@tickweave/testkit";
import type { Case, Figures } from "../case.ts";
import { type Rig, realData } from "../rig/rig.ts";

const RATE = "Million bars a second";

function trial(subject: string): (rig: Rig) => Promise<Figures> {
  return async (rig) => {
    realData("history");
    await writeFile(join(rig.folder, "hours.json"), JSON.stringify(hourlyCandles()));
    const words = [subject, String(rig.size(10, 1)), join(rig.folder, "hours.json")];
    const { status, stdout, stderr } = await rig.script(new URL("indicators-process.ts", import.meta.url), words).ended;
    strictEqual(status, 0, stderr);
    const { bars, values, ms } = JSON.parse(stdout);
    ok(values > 7.99 * bars, "An indicator gave too few values");
    return { [RATE]: bars / ms / 1000 };
  };
}

export const indicators: Case = {
  title: "Eight indicators on real hours: SMA, EMA, RSI, MACD, Bollinger, ATR, ADX and stochastic",
  trials: { Tickweave: trial("own"), "trading-signals": trial("peer") },
  targets: [{ figure: RATE, peer: "trading-signals", atLeast: 4 }],
};
