import { strictEqual } from "node:assert";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { type Launched, readLines, type TapeTrade } from "@tickweave/testkit";
import type { Case, Figures } from "../case.ts";
import { peerFile, type Rig, realData } from "../rig/rig.ts";

const TAPE = "exchanges/binance-usdm/socket-BTCUSDT-2024-08-08.log.gz";
const RATE = "Million trades a second";

/** Six minutes of BTC/USDT, played end to end until there are `count` trades. */
function longTape(count: number): TapeTrade[] {
  realData(TAPE);
  const frames: { T: number; p: string; q: string; m: boolean }[] = readLines(TAPE)
    .filter((line) => line.includes('@trade"'))
    .map((line) => JSON.parse(line.slice(line.indexOf(" "))).data);
  const real = frames.filter(({ p, q }) => Number(p) > 0 && Number(q) > 0).sort((a, b) => a.T - b.T);
  const spanMs = (real.at(-1)?.T ?? 0) - (real[0]?.T ?? 0) + 1;
  return Array.from({ length: Math.ceil(count / real.length) }, (_, lap) =>
    real.map(
      ({ T, p, q, m }, index): TapeTrade => ({
        ts: T + lap * spanMs,
        id: lap * real.length + index,
        price: Number(p),
        amount: Number(q),
        side: m ? "sell" : "buy",
      }),
    ),
  ).flat();
}

function trial(start: (rig: Rig, file: string) => Launched): (rig: Rig) => Promise<Figures> {
  return async (rig) => {
    const tape = longTape(rig.size(1_000_000, 1));
    // A bar closes only when a later trade comes, and this one's own bar is not counted.
    const closer = { ...tape[0], id: tape.length, ts: (tape.at(-1)?.ts ?? 0) + 1000 };
    await writeFile(join(rig.folder, "tape.json"), JSON.stringify([...tape, closer]));
    const { status, stdout, stderr } = await start(rig, join(rig.folder, "tape.json")).ended;
    strictEqual(status, 0, stderr);
    const { count, ms } = JSON.parse(stdout);
    strictEqual(count, tape.length);
    return { [RATE]: count / ms / 1000 };
  };
}

function tardis(mode: string): (rig: Rig) => Promise<Figures> {
  return trial((rig, file) => {
    peerFile("node_modules/tardis-dev");
    return rig.launch(process.execPath, [peerFile("tardis.mjs"), file, mode]);
  });
}

export const engine: Case = {
  title: "The engine: one stream of 1 s windows on a real tape",
  trials: {
    Tickweave: trial((rig, file) => rig.script(new URL("engine-process.ts", import.meta.url), [file])),
    "tardis-dev": tardis("documented"),
    "tardis-dev's bar code alone": tardis("direct"),
  },
  targets: [
    { figure: RATE, peer: "tardis-dev", atLeast: 3 },
    { figure: RATE, peer: "tardis-dev's bar code alone" },
  ],
};
