import {
  type Aggregate,
  type CandleEvent,
  intervalIn,
  isoTime,
  resampledFields,
  stepsOf,
  type TransformOf,
  valueAt,
  windowEnd,
  windowStart,
} from "@tickweave/spec";
import { SAMPLE_SIZE } from "../activity.ts";
import { type Merged, merge, mergedOf } from "../merged.ts";
import { tidy } from "../sum.ts";
import type { Passing, Transform } from "./transform.ts";

const MAX_ALERTS = 100;

type Summary = Record<Exclude<Aggregate, "mean">, number>;

interface Open {
  readonly start: number;
  /** The end of the last window in it. */
  readonly reached: number;
  readonly merged: Merged;
  /** The last event, with the venue, quality, samples and alerts of them all. */
  readonly event: CandleEvent;
  readonly summary: Summary | null;
}

function summarise(summary: Summary | null, value: unknown): Summary | null {
  if (typeof value !== "number") return summary;
  const { sum = 0, count = 0, min = value, max = value, first = value } = summary ?? {};
  return {
    sum: tidy(sum + value),
    count: count + 1,
    min: Math.min(min, value),
    max: Math.max(max, value),
    first,
    last: value,
  };
}

function aggregateOf(summary: Summary | null, aggregate: Aggregate): number | null {
  if (!summary) return aggregate === "count" ? 0 : null;
  return aggregate === "mean" ? tidy(summary.sum / summary.count) : summary[aggregate];
}

function joined<Item>(most: number, first: Item[] | undefined, second: Item[] | undefined): Item[] | undefined {
  return first && second ? [...first, ...second].slice(0, most) : (first ?? second);
}

function exchangeOf({ event: earlier, merged }: Open, later: CandleEvent): string | null {
  if (merged.figures.price_close === null || merged.isFilled) return later.exchange ?? earlier.exchange;
  const hasTrades = later.price_close !== null && !later.quality.filled;
  return !hasTrades || later.exchange === earlier.exchange ? earlier.exchange : null;
}

/** Each venue's figures and the tokens moved are of one window, so they are left out. */
function carried(open: Open | null, { event, start }: Passing, longStart: number): CandleEvent {
  const { quality, raw_data: raw, alerts } = event;
  const before = open?.event;
  const [posts, custom] = [
    joined(SAMPLE_SIZE, before?.raw_data.posts, raw.posts),
    joined(SAMPLE_SIZE, before?.raw_data.custom, raw.custom),
  ];
  return {
    ...event,
    exchange: open ? exchangeOf(open, event) : event.exchange,
    quality: {
      ...quality,
      complete: quality.complete && (before?.quality.complete ?? true) && start === (open?.reached ?? longStart),
      simulated: quality.simulated || before?.quality.simulated === true,
      late: quality.late + (before?.quality.late ?? 0),
      duplicates: quality.duplicates + (before?.quality.duplicates ?? 0),
      rejected: quality.rejected + (before?.quality.rejected ?? 0),
    },
    raw_data: { posts, custom, via: raw.via, errors: raw.errors },
    ...(alerts && { alerts: joined(MAX_ALERTS, before?.alerts, alerts) }),
  };
}

/** Merges the events of each longer window into one, which is incomplete if any of them is missing. */
export function resample(options: TransformOf<"resample">): Transform<{ open: Open | null }> {
  const interval = intervalIn(options.window);
  const steps = options.on ? stepsOf(options.on) : null;
  const close = ({ start, reached, merged, event, summary }: Open): Passing => {
    const end = windowEnd(interval, start);
    const added = resampledFields(options).map(([name, aggregate]) => [name, aggregateOf(summary, aggregate)]);
    const times = { ts: isoTime(end), window_start: isoTime(start), window_end: isoTime(end) };
    const quality = { ...event.quality, complete: event.quality.complete && reached === end, filled: merged.isFilled };
    return { start, end, event: { ...event, ...times, ...merged.figures, quality, ...Object.fromEntries(added) } };
  };
  return {
    start: () => ({ open: null }),
    pass(state, events, nowMs) {
      const closed: Passing[] = [];
      const closeBy = (ts: number): void => {
        if (!state.open || ts < windowEnd(interval, state.open.start)) return;
        closed.push(close(state.open));
        state.open = null;
      };
      for (const passing of events) {
        const { event, end } = passing;
        closeBy(end - 1);
        const { open } = state;
        const start = windowStart(interval, end - 1);
        state.open = {
          start,
          reached: end,
          merged: open ? merge(open.merged, mergedOf(event)) : mergedOf(event),
          event: carried(open, passing, start),
          summary: steps && summarise(open?.summary ?? null, valueAt(event, steps)),
        };
      }
      closeBy(nowMs);
      return closed;
    },
  };
}
