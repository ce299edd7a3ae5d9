import { type PublishedEvent, parseSpec, type Recipe, type StreamSpec } from "@tickweave/spec";
import type { ModelHost } from "./enrich/model-stages.ts";
import { Pipeline, windowsOf } from "./pipeline.ts";

const EVENTS_IN_A_PASS = 1000;

/** A spec that gives the windows that a recipe is trained on, and works nothing out. */
export function bareSpecOf({ symbols, bars, interval }: Pick<Recipe, "symbols" | "bars" | "interval">): StreamSpec {
  return parseSpec({ symbols, bars, interval });
}

/** A spec's events from bare windows, which are left as they are. */
export function* replayWindows(
  spec: StreamSpec,
  events: readonly PublishedEvent[],
  host: ModelHost,
): Generator<PublishedEvent> {
  const pipeline = new Pipeline(spec, host);
  for (let from = 0, to = 0; from < events.length; from = to) {
    to = from + EVENTS_IN_A_PASS;
    while (to < events.length && events[to]?.ts === events[to - 1]?.ts) to++;
    for (const { event } of pipeline.pass(windowsOf(spec, events.slice(from, to)))) yield event;
  }
}
