import { type PublishedEvent, type StreamSpec, withholds } from "@tickweave/spec";
import type { ModelHost } from "./enrich/model-stages.ts";
import { quietHost } from "./hosts.ts";
import { NEW_LANE, Pipeline, type SavedLane } from "./pipeline.ts";

/** All that an engine needs to go on where another stopped. Plain JSON. */
export interface SavedEngine {
  readonly spec: StreamSpec;
  /** The start of the first window that was not published; null for activity bars. */
  readonly nextStart: number | null;
  /** In the order of the spec's symbols. */
  readonly lanes: readonly SavedLane[];
}

/** Saved state is good for windows of the same kind alone. */
export function cutsAlike(a: StreamSpec, b: StreamSpec): boolean {
  return (
    a.interval === b.interval &&
    a.interval_sec === b.interval_sec &&
    a.bars?.by === b.bars?.by &&
    a.bars?.size === b.bars?.size
  );
}

/** All but the alerts starts again. */
export function cooled({ outlet }: SavedLane): SavedLane {
  return { ...NEW_LANE, outlet: outlet && { alerts: outlet.alerts } };
}

/**
 * The state that `saved` had reached once it had published `events`. It takes over the state of `saved`. The events of
 * a stream that withholds do not tell what its stages saw, so those start cold.
 */
export function catchUp(saved: SavedEngine, events: readonly PublishedEvent[], host?: ModelHost): SavedEngine {
  const { spec } = saved;
  const lanes = withholds(spec) ? saved.lanes.map(cooled) : saved.lanes;
  // The predictions that these events hold were stored when they were made.
  const pipeline = new Pipeline(spec, host && quietHost(host), lanes);
  pipeline.recall(events);
  const last = events.at(-1);
  const nextStart = last && saved.nextStart !== null ? Date.parse(last.window_end) : saved.nextStart;
  return { spec, nextStart, lanes: pipeline.save() };
}
