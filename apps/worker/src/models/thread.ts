import { constants, setPriority } from "node:os";
import { parentPort, workerData } from "node:worker_threads";
import { bareSpecOf, CandleReplay, trainModel } from "@tickweave/engine";
import { TooFewBars } from "@tickweave/models";
import { intervalOf, Problem, type PublishedEvent } from "@tickweave/spec";
import { latestRunOf } from "../latest-run.ts";
import type { Order, Word } from "./order.ts";

function candleEventsOf({ recipe }: Order, bySymbol: readonly Float64Array[], simulated: boolean): PublishedEvent[] {
  const spec = bareSpecOf(recipe);
  const routed = bySymbol.flatMap((packed, lane) =>
    Array.from({ length: packed.length / 6 }, (_, at) => {
      const row = Array.from(packed.subarray(6 * at, 6 * at + 6), (value) => (Number.isNaN(value) ? null : value));
      const [ts, open = null, high = null, low = null, close, volume = null] = row;
      const candle = { ts: ts ?? 0, open, high, low, close: close ?? 0, volume };
      return { symbol: spec.symbols[lane] ?? null, ts: candle.ts, candle };
    }),
  );
  const replay = new CandleReplay(spec, intervalOf(spec));
  const events = [...replay.feed(routed.sort((a, b) => a.ts - b.ts)), ...replay.finish()];
  for (const { quality } of events) quality.simulated = simulated;
  return events;
}

function recordedEventsOf({ recipe }: Order, recorded: readonly string[]): PublishedEvent[] {
  const events = recorded.map((json): PublishedEvent => JSON.parse(json));
  return recipe.bars ? events : latestRunOf(events, intervalOf(recipe));
}

// On Linux alone does a thread have a priority of its own.
if (process.platform === "linux") setPriority(constants.priority.PRIORITY_BELOW_NORMAL);

const order: Order = workerData;
const say = (word: Word): void => parentPort?.postMessage(word);
const { recipe, windows, given, rival } = order;
let saidPercent = 0;
try {
  const events =
    "events" in windows
      ? recordedEventsOf(order, windows.events)
      : candleEventsOf(order, windows.candles, windows.isSimulated);
  const onProgress = (progress: number): void => {
    if (Math.floor(100 * progress) > saidPercent) say({ progress });
    saidPercent = Math.floor(100 * progress);
  };
  say(await trainModel(recipe, { events, given }, onProgress, rival));
} catch (error) {
  if (!(error instanceof Problem)) throw error;
  say({ refusal: error.message, isEarly: error instanceof TooFewBars });
}
