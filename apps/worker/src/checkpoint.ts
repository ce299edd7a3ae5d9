import { catchUp, type SavedEngine } from "@tickweave/engine";
import { type Lease, type Log, readPage } from "@tickweave/log";
import type { WindowEvent } from "@tickweave/spec";
import type { Mark } from "./retention.ts";
import type { Counts } from "./stream-stats.ts";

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
 * The stream's state after the last event in its log: the checkpoint, brought up to date from the events after it.
 * Null when there is none that this version can read. Indicators and models then warm up again.
 */
export async function loadCheckpoint(log: Log, streamId: string, lease: Lease): Promise<Checkpoint | null> {
  const checkpoint: Checkpoint | null = JSON.parse(lease.checkpoint ?? "null");
  if (checkpoint?.version !== 1) return null;
  let { engine } = checkpoint;
  for (let seq = lease.checkpointSeq; seq < lease.seq; ) {
    const page = await readPage(
      log.streams,
      streamId,
      { after: { epoch: lease.epoch, seq } },
      MAX_EVENTS_AFTER_CHECKPOINT,
    );
    if (page.gap || page.events.length === 0) return null;
    engine = catchUp(
      engine,
      page.events.map((json): WindowEvent => JSON.parse(json.toString())),
    );
    checkpoint.counts.out += page.events.length;
    seq = page.next.seq;
  }
  return { ...checkpoint, engine };
}
