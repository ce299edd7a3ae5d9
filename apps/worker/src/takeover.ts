import { cutsAlike } from "@tickweave/engine";
import type { Lease } from "@tickweave/log";
import { intervalOf, shortestMs } from "@tickweave/spec";
import type { Stream } from "@tickweave/store";
import { type Checkpoint, checkpointAfter, loadCheckpoint, MAX_EVENTS_AFTER_CHECKPOINT } from "./checkpoint.ts";
import type { Context } from "./context.ts";
import { Reel } from "./recorder.ts";

/** Windows that passed with no worker are published as incomplete, unless they are more than both of these. */
const MAX_MISSED_WINDOWS = 120;
const MAX_MISSED_MS = 60_000;
/** A stream that is first claimed within this long of its creation starts from its creation. */
const FRESH_MS = 2000;

export interface Takeover {
  readonly lease: Lease;
  readonly checkpoint: Checkpoint | null;
  /** The first window holds this time, unless the checkpoint says where to go on. */
  readonly startMs: number;
}

/** Takes a stream's lease and reads where it stood. Null when a live worker holds it. */
export async function takeOver(
  { log, id, clock, recorder, recordings, scorebook }: Context,
  stream: Stream,
  displace: string | undefined,
): Promise<Takeover | null> {
  const lease = await log.streams.claim(stream.id, { worker: id, displace, usedSeq: stream.recordedSeq });
  if (!lease) return null;
  const isOnlyRecorded = lease.isNew && stream.recordedSeq > 0 && stream.spec.record;
  const host = scorebook.hostOf(stream);
  const checkpoint = isOnlyRecorded
    ? checkpointAfter(stream.spec, await recordings.latest(stream.id, MAX_EVENTS_AFTER_CHECKPOINT), host)
    : await loadCheckpoint(log, stream.id, lease, host);
  const nowMs = clock.now();
  const createdMs = stream.createdAt.getTime();
  const startMs = lease.isNew && createdMs <= nowMs && nowMs - createdMs < FRESH_MS ? createdMs : nowMs;
  if (!checkpoint || checkpoint.engine.nextStart === null || !cutsAlike(checkpoint.engine.spec, stream.spec)) {
    return { lease, checkpoint, startMs };
  }

  const missedMs = nowMs - checkpoint.engine.nextStart;
  const missed = Math.floor(missedMs / shortestMs(intervalOf(stream.spec)));
  if (missed <= MAX_MISSED_WINDOWS || missedMs <= MAX_MISSED_MS) return { lease, checkpoint, startMs };
  // The next claim empties the log, so its recording is brought up to date first.
  let reels = stream.spec.record ? [new Reel(stream.id, stream.recordedSeq, () => lease.epoch)] : [];
  while (reels.length > 0) reels = await recorder.copy(reels);
  // Clients are better served by one gap notice than by a flood of empty windows.
  const afterGap = await log.streams.claim(stream.id, {
    worker: id,
    usedSeq: lease.seq + missed * stream.spec.symbols.length,
  });
  return (
    afterGap && {
      lease: afterGap,
      checkpoint: { ...checkpoint, engine: { ...checkpoint.engine, nextStart: null } },
      startMs,
    }
  );
}
