import { Backoff, sleep } from "@tickweave/clock";
import type { Closed } from "@tickweave/engine";
import type { Append, Lease, NewEntry } from "@tickweave/log";
import { MAX_EVENTS_AFTER_CHECKPOINT } from "./checkpoint.ts";
import type { Context } from "./context.ts";

const MAX_BATCH = 500;
/** While the log is away, all of a worker's streams together keep this many events for it. */
const MAX_WAITING_EVENTS = 300_000;

export interface PublisherOwner {
  /** Null when none is due. `headSeq` is the last event that the state includes. */
  checkpoint(headSeq: number, isForced: boolean): Append["checkpoint"];
  published(batch: readonly Closed[]): void;
  /** The log lost the stream, and has been started again from here. */
  reset(): void;
  /** Another worker has the stream, or has had it. */
  lost(): void;
}

/** Appends one stream's events in order, exactly once, for as long as its lease holds. */
export class Publisher {
  epoch: string;
  private outbox: Closed[] = [];
  /** The last seq that has been handed to `add`. */
  private addedSeq: number;
  /** The last seq that may have reached a client: it is never used again, whatever the log forgets. */
  private usedSeq: number;
  private checkpointSeq: number;
  private lastTs = 0;
  private acceptedAtMs: number;
  /** Windows that ended by this time may have been published by another worker, in a log that is now lost. */
  private doubtfulUntilMs = 0;
  private mustCheckpoint = false;
  private isFailing = false;
  private isStopped = false;
  private pumping: Promise<void> | null = null;

  constructor(
    private readonly context: Context,
    private readonly streamId: string,
    lease: Lease,
    private readonly owner: PublisherOwner,
  ) {
    this.epoch = lease.epoch;
    this.addedSeq = this.usedSeq = this.checkpointSeq = lease.seq;
    this.acceptedAtMs = context.clock.now();
  }

  get seq(): number {
    return this.addedSeq;
  }

  /** While the log is merely slow, the caller should hold its windows back. While it is away, the oldest are dropped. */
  get hasRoom(): boolean {
    return this.isFailing || this.outbox.length < MAX_BATCH;
  }

  add(closed: readonly Closed[]): void {
    for (const one of closed) this.outbox.push(one);
    this.addedSeq = closed.at(-1)?.event.seq ?? this.addedSeq;
    if (this.isFailing)
      this.discard(this.outbox.length - Math.ceil(MAX_WAITING_EVENTS / Math.max(this.context.presence.load, 1)));
    this.pumping ??= this.pump();
  }

  /** Resolves when all events, and a checkpoint after them, are in the log, or when the stream is lost. */
  flush(): Promise<void> {
    this.mustCheckpoint = true;
    this.pumping ??= this.pump();
    return this.pumping;
  }

  stop(): void {
    this.isStopped = true;
  }

  /** The hole that this leaves makes the log refuse the next append, and so it ends as a gap notice. */
  private discard(count: number): void {
    const last = this.outbox.splice(0, count).at(-1);
    if (!last) return;
    this.usedSeq = Math.max(this.usedSeq, last.event.seq);
    this.mustCheckpoint = true;
  }

  private async pump(): Promise<void> {
    let backoff: Backoff | undefined;
    do {
      try {
        if (!(await this.append()) && !this.isStopped) await this.reclaim();
        this.isFailing = false;
      } catch (error) {
        if (!this.isFailing) this.context.metrics.appendFailed(error);
        this.isFailing = this.mustCheckpoint = true;
        backoff ??= new Backoff(100, 1000);
        await sleep(this.context.clock, backoff.nextMs());
      }
    } while (!this.isStopped && (this.outbox.length > 0 || this.mustCheckpoint));
    this.pumping = null;
  }

  private entryOf({ event, lane, endMs }: Closed): NewEntry {
    event.cursor = `${this.epoch}-${event.seq}`;
    this.lastTs = Math.max(this.lastTs, endMs);
    return { lane, ts: this.lastTs, json: JSON.stringify(event) };
  }

  private async append(): Promise<boolean> {
    if (this.isStopped) return true;
    if (this.doubtfulUntilMs > 0)
      this.discard(this.outbox.findLastIndex(({ endMs }) => endMs <= this.doubtfulUntilMs) + 1);
    const batch = this.outbox.slice(0, MAX_BATCH);
    const firstSeq = batch[0]?.event.seq ?? this.addedSeq + 1;
    const lastSeq = firstSeq + batch.length - 1;
    const isForced = this.mustCheckpoint || lastSeq - this.checkpointSeq >= MAX_EVENTS_AFTER_CHECKPOINT;
    const checkpoint = lastSeq === this.addedSeq ? this.owner.checkpoint(lastSeq, isForced) : undefined;
    if (checkpoint) this.mustCheckpoint = false;
    const sentAtMs = this.context.clock.now();
    try {
      const entries = batch.map((closed) => this.entryOf(closed));
      if (!(await this.context.log.streams.append(this.streamId, { epoch: this.epoch, firstSeq, entries, checkpoint })))
        return false;
    } catch (error) {
      // The call may have worked, with only its answer lost.
      this.usedSeq = Math.max(this.usedSeq, lastSeq);
      throw error;
    }
    this.acceptedAtMs = sentAtMs;
    this.usedSeq = Math.max(this.usedSeq, lastSeq);
    if (checkpoint) this.checkpointSeq = lastSeq;
    this.dropThrough(lastSeq);
    this.owner.published(batch);
    return true;
  }

  private dropThrough(seq: number): void {
    this.outbox.splice(0, seq + 1 - (this.outbox[0]?.event.seq ?? 0));
  }

  /** An append was refused. If that is because the log lost data, the stream goes on here; otherwise it is given up. */
  private async reclaim(): Promise<void> {
    const { log, id, clock, presence } = this.context;
    const { usedSeq } = this;
    const lease = await log.streams.claim(this.streamId, { worker: id, usedSeq });
    if (!lease?.isNew || lease.seq !== usedSeq || this.isStopped) {
      this.isStopped = true;
      this.owner.lost();
      return;
    }
    if (!presence.isSureSince(this.acceptedAtMs)) this.doubtfulUntilMs = clock.now();
    this.epoch = lease.epoch;
    this.acceptedAtMs = clock.now();
    this.mustCheckpoint = true;
    this.dropThrough(usedSeq);
    this.owner.reset();
  }
}
