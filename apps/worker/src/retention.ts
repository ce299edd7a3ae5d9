/** However long its `replay_sec`, a stream's log holds about this many events at most. */
const MAX_EVENTS = 100_000;
const MARKS_IN_A_BUFFER = 8;

/** By this time, every event up to this seq had been published. */
export type Mark = [atMs: number, seq: number];

/** Works out how much of a log may be trimmed, from a few notes of where it stood when. */
export class Retention {
  constructor(readonly marks: Mark[]) {}

  /** The last seq that is older than `replayMs`. The newest `keepAtLeast` events stay, and those after `keepAfter`. */
  trimSeq(nowMs: number, headSeq: number, replayMs: number, keepAtLeast: number, keepAfter: number): number {
    const { marks } = this;
    if (nowMs - (marks.at(-1)?.[0] ?? 0) >= replayMs / MARKS_IN_A_BUFFER) marks.push([nowMs, headSeq]);
    const expired = marks.findLastIndex(([atMs]) => atMs <= nowMs - replayMs);
    const expiredSeq = marks[expired]?.[1] ?? 0;
    marks.splice(0, expired);
    return Math.max(Math.min(expiredSeq, headSeq - keepAtLeast, keepAfter), headSeq - MAX_EVENTS, 0);
  }
}
