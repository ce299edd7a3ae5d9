import { strictEqual } from "node:assert";
import { until } from "@tickweave/testkit";
import type { Case, Figures } from "../case.ts";
import type { Rig } from "../rig/rig.ts";
import { delaysAt, GRACE_MS, P99, watchedStream } from "./latency.ts";

const FROM_END = "p99 from the window's end, ms";

async function trial(rig: Rig, isNoisy: boolean): Promise<Figures> {
  const { deployment, api, address } = await watchedStream(rig);
  const env = { TICKWEAVE_URL: api.url, TICKWEAVE_API_KEY: (await deployment.tenant(api, {})).apiKey };
  const noise = isNoisy
    ? rig.script(new URL("neighbour-process.ts", import.meta.url), [String(rig.size(1, 0.1))], { env, ipc: true })
    : null;
  await until("the other tenant to be at its limits", () => !noise || noise.stdout || noise.child.exitCode !== null);
  const figures = await delaysAt(rig, address);
  strictEqual(noise?.child.exitCode ?? null, null, noise?.stderr);
  return { ...figures, [FROM_END]: (figures[P99] ?? 0) + GRACE_MS };
}

export const neighbour: Case = {
  title: "One tenant's delay while another is at every limit of the default plan",
  trials: { "Beside it": (rig) => trial(rig, true), Quiet: (rig) => trial(rig, false) },
  targets: [
    { figure: P99, peer: "Quiet", atMost: 2 },
    { figure: FROM_END, peer: "Quiet" },
  ],
};
