import { resample, SignalStages } from "@tickweave/engine";
import {
  type Candle,
  formatInterval,
  intervalIn,
  Problem,
  type PublishedEvent,
  parseSpec,
  SIGNAL_LAYERS,
  type SignalOptions,
  shortestMs,
  windowEnd,
} from "@tickweave/spec";
import { readSignal, type SignalAnswer } from "../signal.ts";
import { playFiles } from "./playback.ts";
import type { FileOptions } from "./reader.ts";

/** One symbol's latest candles, as far back as the slowest layer looks. */
class Tail {
  candles: Candle[] = [];
  /** Where the last window that has surely closed ends. */
  closedUntil = 0;

  constructor(private readonly spanMs: number) {}

  /** Nothing in a file of trades says that its last window is over, and no file has all of a window that is open now. */
  add(event: PublishedEvent, nowMs: number): void {
    const { price_open: open = null, price_high: high = null, price_low: low = null, price_close: close } = event;
    const [ts, end] = [Date.parse(event.window_start), Date.parse(event.window_end)];
    if (typeof close !== "number") return;
    this.candles.push({ ts, open, high, low, close, volume: event.volume_sum ?? null });
    const isOver = event.trade_count === null && event.quality.complete && end <= nowMs;
    this.closedUntil = isOver ? end : ts;
    if ((this.candles[0]?.ts ?? ts) < ts - 2 * this.spanMs)
      this.candles = this.candles.filter((candle) => candle.ts >= ts - this.spanMs);
  }
}

/** Each symbol's signal at the end of some files of trades or candles. */
export async function signalsOfFiles(
  symbols: readonly string[],
  files: readonly string[],
  options: SignalOptions,
  fileOptions: FileOptions,
  nowMs = Date.now(),
): Promise<SignalAnswer[]> {
  const { layers } = new SignalStages(options, []);
  const lengthOf = (layer: (typeof SIGNAL_LAYERS)[number]): number => shortestMs(intervalIn(options[layer].interval));
  const interval = formatInterval({ ms: Math.min(...SIGNAL_LAYERS.map(lengthOf), 86_400_000) });
  const spanMs = Math.max(...SIGNAL_LAYERS.map((layer) => 1.2 * lengthOf(layer) * (layers[layer].memory + 2)));
  const { signal: _, ...spec } = parseSpec({ symbols, interval, signal: options });
  const tails = new Map(spec.symbols.map((symbol) => [symbol, new Tail(spanMs)]));
  try {
    for await (const events of playFiles(spec, files, fileOptions))
      for (const event of events) tails.get(event.symbol)?.add(event, nowMs);
  } catch (error) {
    if (!(error instanceof Problem) || error.code !== "invalid_spec") throw error;
    const remedy = "Give finer candles, or longer intervals in --config, as in `trigger: { interval: 1h }`.";
    throw new Problem(error.code, error.message.replace(/Ask for .*/, remedy));
  }
  const answers = [...tails].map(([symbol, { candles, closedUntil }]) =>
    readSignal(options, {
      ...{ exchange: null, symbol, rules: null, isSimulated: false },
      closedCandles: async (long, count) =>
        resample(candles, long)
          .filter(({ ts }) => windowEnd(long, ts) <= closedUntil)
          .slice(-count),
    }),
  );
  return Promise.all(answers);
}
