import { catchUp, cooled, type ModelHost, type SavedEngine } from "@tickweave/engine";
import { type Lease, type Log, readPage } from "@tickweave/log";
import { intervalIn, intervalOf, type PublishedEvent, type StreamSpec, shortestMs } from "@tickweave/spec";
import type { RecordedEvent } from "@tickweave/store";
import { latestRunOf } from "./latest-run.ts";
import type { Mark } from "./retention.ts";
import type { Counts } from "./stream-stats.ts";
import { canWarm } from "./warm-start.ts";

/** What a stream's next worker needs. It is stored with the log, in the same step as the events that it follows. */
export interface Checkpoint {
  readonly version: 1;
  readonly engine: SavedEngine;
  readonly marks: Mark[];
  readonly counts: Counts;
}

/** No more events than this follow a checkpoint, give or take one append. */
export const MAX_EVENTS_AFTER_CHECKPOINT = 1000;

/**
 * For a stream whose log is lost: its state, rebuilt from its latest recorded events. Null when those are of other
 * windows than it has now.
 */
export function checkpointAfter(
  spec: StreamSpec,
  recorded: readonly RecordedEvent[],
  host?: ModelHost,
): Checkpoint | null {
  const resample = spec.transforms.find((transform) => transform.op === "resample");
  const interval = resample ? intervalIn(resample.window) : intervalOf(spec);
  const all = recorded.map(({ event }): PublishedEvent => JSON.parse(event));
  const events = spec.bars ? all : latestRunOf(all, interval);
  if (events.length === 0) return null;
  const rebuilt = catchUp({ spec, nextStart: spec.bars ? null : 0, lanes: [] }, events, host);
  // A short recording lacks the candles that the stream was warmed up from, so it is better to warm it up again.
  const isShort = events.length < MAX_EVENTS_AFTER_CHECKPOINT && canWarm(spec) && shortestMs(interval) % 1000 === 0;
  const engine = isShort ? { ...rebuilt, lanes: rebuilt.lanes.map(cooled) } : rebuilt;
  return { version: 1, engine, marks: [], counts: { in: 0, out: 0, dropped: 0 } };
}

/**
 * The stream's state after the last event in its log: the checkpoint, brought up to date from the events after it.
 * Null when there is none that this version can read. Indicators and models then warm up again.
 */
export async function loadCheckpoint(
  log: Log,
  streamId: string,
  lease: Lease,
  host?: ModelHost,
): Promise<Checkpoint | null> {
  const checkpoint: Checkpoint | null = JSON.parse(lease.checkpoint ?? "null");
  if (checkpoint?.version !== 1) return null;
  const events: PublishedEvent[] = [];
  for (let seq = lease.checkpointSeq; seq < lease.seq; ) {
    const page = await readPage(
      log.streams,
      streamId,
      { after: { epoch: lease.epoch, seq } },
      MAX_EVENTS_AFTER_CHECKPOINT,
    );
    if (page.gap || page.events.length === 0) return null;
    for (const json of page.events) events.push(JSON.parse(json.toString()));
    checkpoint.counts.out += page.events.length;
    seq = page.next.seq;
  }
  return events.length > 0 ? { ...checkpoint, engine: catchUp(checkpoint.engine, events, host) } : checkpoint;
}
