import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { brotliCompressSync, brotliDecompressSync, constants } from "node:zlib";
import { Bot, StateFile } from "@tickweave/bot";
import { documentOf, strategyOf } from "@tickweave/strategy";
import { tickweave } from "@tickweave/testkit";
import type { Stack } from "../../testing/stack.ts";

export const PUSHED = { interval_sec: 1, grace_ms: 500, replay_sec: 3600, sources: [{ type: "push" }] };
const STRATEGY = { spec: PUSHED, long: { enter: "price_close == 10", exit: "price_close == 12" } };

export function pack(folder: string, file: string) {
  const tar = execFileSync("tar", ["-c", "--owner=0", "--group=0", "-C", folder, "."], { maxBuffer: 2 ** 30 });
  const params = { [constants.BROTLI_PARAM_LGWIN]: constants.BROTLI_MAX_WINDOW_BITS };
  writeFileSync(file, brotliCompressSync(tar, { params }), { flag: "wx" });
}

export function unpack(file: string, folder: string) {
  execFileSync("tar", ["-x", "-C", folder], { input: brotliDecompressSync(readFileSync(file)) });
}

/** Pushes a trade at each price, one in each second from the next but one, and lets those windows close. */
export async function trade({ client, clock }: Stack, streamIds: string[], prices: number[]) {
  await clock.drive("a worker", async () => (await client.streams.list()).every(({ running }) => running));
  const startMs = 1000 * Math.ceil(clock.now() / 1000 + 1);
  const trades = prices.map((price, at) => ({ kind: "trade", ts: startMs + 1000 * at, price, amount: 1 }));
  for (const id of streamIds) await client.streams.ingest(id, trades);
  const endOf = async (id) => Date.parse((await client.streams.events(id, { limit: 1 })).events[0]?.ts);
  for (const id of streamIds)
    await clock.drive("the windows", async () => (await endOf(id)) >= startMs + 1000 * prices.length, 250);
}

/** Runs a paper bot over `prices`, from the state in `folder`. Gives its fills. */
export async function runBot(stack: Stack, folder: string, prices: number[]) {
  const [{ client, clock }, halt, fills, notes] = [stack, new AbortController(), [], []];
  const file = await StateFile.open(folder, "BTC/USDT on paper", () => {});
  let isOver = false;
  const running = new Bot({
    name: "stored",
    file,
    client,
    clock,
    checkpoints: new Map(),
    maxDelayMs: 30_000,
    strategyWith: (params) => strategyOf(documentOf(STRATEGY), params),
    onFill: (fill) => fills.push(fill),
    note: (text) => notes.push(text),
  })
    .run(halt.signal)
    .finally(() => (isOver = true));
  await clock.drive("the bot", () => notes.some((text) => text.startsWith("Trading")));
  await trade(stack, [file.state.stream.id], prices);
  await clock.drive("a fill", () => fills.length > 0, 100);
  halt.abort();
  await clock.drive("the bot to stop", () => isOver, 100);
  await running.finally(file.close);
  return fills;
}

/** What each checkpoint in `cwd` says of the last of its `candles.csv`. */
export async function scoresIn(cwd: string, types: string[]) {
  const spec = { interval: "1s", models: Object.fromEntries(types.map((type) => [type, { file: `${type}.json` }])) };
  const { status, stdout, stderr } = await tickweave(["run", JSON.stringify(spec), "--file", "candles.csv"], { cwd })
    .ended;
  if (status !== 0) throw new Error(stderr);
  return JSON.parse(stdout.trim().split("\n").at(-1)).models;
}
