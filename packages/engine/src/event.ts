import {
  type Candle,
  type CandleEvent,
  isoTime,
  type RawData,
  type SourceState,
  type WindowEvent,
} from "@tickweave/spec";
import type { Cut } from "./cutter.ts";
import { figuresOfCandle } from "./merged.ts";
import { Pane } from "./pane.ts";
import { LOCAL_STREAM } from "./recording.ts";
import { tidy } from "./sum.ts";
import { statusOf } from "./wiring.ts";

const MAX_POST_CHARS = 280;
const MAX_CACHED_TIMES = 64;

/** Thousands of streams close the same window, and a window starts where the last one ended. */
const isoTimes = new Map<number, string>();

function cachedIsoTime(ts: number): string {
  let text = isoTimes.get(ts);
  if (text === undefined) {
    if (isoTimes.size === MAX_CACHED_TIMES) isoTimes.clear();
    text = isoTime(ts);
    isoTimes.set(ts, text);
  }
  return text;
}

function rawDataOf({ pane: { activity }, venues, tapes }: Cut): RawData {
  const raw: RawData = {};
  if (venues.length > 1) raw.venues = Object.fromEntries(venues.map(([venue, pane]) => [venue, pane.figures()]));
  if (activity?.posts) {
    raw.posts = activity.postSample.map(({ ts, id, text, sentiment }) => ({
      ts: isoTime(ts),
      id,
      text: text?.slice(0, MAX_POST_CHARS).replace(/\p{Surrogate}/gu, "") ?? null,
      sentiment,
    }));
  }
  if (activity?.customs) raw.custom = activity.customSample.map(({ ts, data }) => ({ ts: isoTime(ts), data }));
  if (activity?.tokens.size)
    raw.tokens = Object.fromEntries(
      [...activity.tokens.keys()].sort().map((mint) => [mint, tidy(activity.tokens.get(mint)?.total ?? 0)]),
    );
  for (const { via, options } of tapes) if (via) raw.via = { ...raw.via, [options.source]: via };
  return raw;
}

export function liquidationsOf({ pane: { activity } }: Cut): WindowEvent["liquidations"] {
  const total = (side: "long" | "short", unit: "volume" | "notional"): number =>
    tidy(activity?.liquidated[side][unit].total ?? 0);
  return {
    count: activity?.liquidations ?? 0,
    long_volume: total("long", "volume"),
    short_volume: total("short", "volume"),
    long_notional: total("long", "notional"),
    short_notional: total("short", "notional"),
  };
}

/** The event of a window, with no indicators or scores yet. It gets its `seq` and cursor if it is published. */
export function eventOf(cut: Cut, streamId: string, symbol: string): WindowEvent {
  const { pane, tally, tapes, venues } = cut;
  const { activity } = pane;
  const figures = pane.figures();
  const raw = rawDataOf(cut);
  const sources: Record<string, SourceState> = {};
  if (tapes.every(({ state }) => state === "live")) for (const { options } of tapes) sources[options.source] = "live";
  else {
    for (const [source, { state, last_error }] of Object.entries(statusOf(tapes))) {
      sources[source] = state;
      if (state !== "live" && last_error !== null) raw.errors = { ...raw.errors, [source]: last_error };
    }
  }
  const end = cachedIsoTime(cut.end);
  return {
    type: "window",
    stream_id: streamId,
    seq: 0,
    cursor: "",
    ts: end,
    window_start: cachedIsoTime(cut.start),
    window_end: end,
    symbol: symbol.includes("/") ? symbol : (tapes.find((tape) => tape.symbol !== null)?.symbol ?? symbol),
    exchange: venues.length === 1 ? (venues[0]?.[0] ?? null) : null,
    price_open: figures.price_open,
    price_high: figures.price_high,
    price_low: figures.price_low,
    price_close: figures.price_close,
    price_avg: figures.price_avg,
    price_vwap: figures.price_vwap,
    bid_avg: figures.bid_avg,
    ask_avg: figures.ask_avg,
    volume_sum: figures.volume_sum,
    buy_volume: figures.buy_volume,
    sell_volume: figures.sell_volume,
    notional_sum: figures.notional_sum,
    trade_count: figures.trade_count,
    tweets: activity?.posts ?? 0,
    sentiment_avg: activity?.scoredPosts ? tidy(activity.sentiment.total / activity.scoredPosts) : null,
    onchain_count: activity?.chainEvents ?? 0,
    onchain_value_sum: activity ? tidy(activity.chainValue.total) : 0,
    custom_count: activity?.customs ?? 0,
    indicators: {},
    models: {},
    quality: {
      complete: cut.complete,
      filled: false,
      simulated: tapes.some(({ options }) => options.simulated === true),
      late: tally.late,
      duplicates: tally.duplicates,
      rejected: tally.rejected,
      sources,
    },
    raw_data: raw,
  };
}

/** The same for a window that only a candle tells of. */
export function eventOfCandle(
  symbol: string,
  candle: Candle | null,
  window: Pick<Cut, "start" | "end" | "complete" | "tally">,
): CandleEvent {
  const cut = { ...window, lane: 0, pane: new Pane(), venues: [], tapes: [] };
  return Object.assign(eventOf(cut, LOCAL_STREAM, symbol), figuresOfCandle(candle));
}
