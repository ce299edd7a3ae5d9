import { Backoff, sleep } from "@tickweave/clock";
import { cursorOf, type Start } from "@tickweave/log";
import { Problem } from "@tickweave/spec";
import type { Batch } from "./batch.ts";
import type { Channel, FramedPage } from "./channel.ts";
import type { Pass } from "./gate.ts";
import type { Line } from "./line.ts";
import type { Peer } from "./peer.ts";
import { Throttle } from "./throttle.ts";

const REPLAY_WRITE_BYTES = 64 * 1024;
/** A subscription that falls further behind during a replay drops them, and reads them from the log. */
const MAX_HELD_BATCHES = 64;

/**
 * One socket's place in one stream. Live events are sent only when they follow that place exactly. Anything else (a
 * hole, a new owner, a lost connection to the log) sends it back to the log, which alone decides whether there is a gap.
 */
export class Subscription {
  private epoch = "";
  private seq = 0;
  /** Live events that arrive while the log is being read. Null while live. */
  private held: Batch[] | null = null;
  private mustReadAgain = false;
  private isClosed = false;
  private readonly throttle: Throttle | null;
  private readonly line: Line;

  constructor(
    readonly peer: Peer,
    readonly channel: Channel,
    public pass: Pass,
    throttleMs = 0,
  ) {
    this.line = peer.line;
    this.throttle =
      throttleMs > 0 ? new Throttle(peer.context.clock, throttleMs, (frames, count) => this.send(frames, count)) : null;
    channel.subscriptions.add(this);
  }

  /** Replays from `start`, and goes on live. */
  begin(start: Start): void {
    void this.catchUp(start, true);
  }

  offer(batch: Batch): void {
    if (this.held === null) {
      if (!this.follow(batch)) this.resync();
    } else if (this.held.length < MAX_HELD_BATCHES) this.held.push(batch);
    else this.mustReadAgain = true;
  }

  resync(): void {
    if (this.held === null) void this.catchUp({ after: { epoch: this.epoch, seq: this.seq } }, false);
    else this.mustReadAgain = true;
  }

  /** Sends what is new in `batch`. False when the batch does not follow on from here. */
  private follow(batch: Batch): boolean {
    const from = this.seq + 1 - batch.firstSeq;
    if (from < 0 || batch.epoch !== this.epoch) return false;
    if (batch.lastSeq <= this.seq) return true;
    this.seq = batch.lastSeq;
    this.pour(batch, from, batch.count);
    this.throttle?.release();
    return true;
  }

  private pour(batch: Batch, from: number, to: number): void {
    if (this.throttle) this.throttle.hold(batch, from, to);
    else this.send(batch.slice(from, to), to - from);
  }

  private send(frames: Buffer, count: number): void {
    if (this.isClosed || !this.line.write(frames)) return;
    this.channel.deliveries += count;
    this.channel.bytes += frames.length;
  }

  private async catchUp(first: Start, isFirst: boolean): Promise<void> {
    let backoff: Backoff | undefined;
    for (let start = first; !this.isClosed; ) {
      const held: Batch[] = [];
      this.held = held;
      this.mustReadAgain = false;
      try {
        const page = await this.channel.read(start);
        await this.replay(page);
        if (page.isAtHead && !this.mustReadAgain && held.every((batch) => this.follow(batch))) break;
        start = { after: { epoch: this.epoch, seq: this.seq } };
      } catch (error) {
        if (!(error instanceof Problem && error.code === "unavailable"))
          return this.peer.refuse(this.channel.streamId, error);
        backoff ??= new Backoff(100, 1000);
        await sleep(this.peer.context.clock, backoff.nextMs());
      }
    }
    this.held = null;
    if (this.isClosed) return;
    this.throttle?.flush();
    if (isFirst) this.peer.caughtUp(this.channel.streamId, cursorOf({ epoch: this.epoch, seq: this.seq }));
  }

  private async replay({ gap, before, batch, next }: FramedPage): Promise<void> {
    const { line } = this;
    if (gap && !this.isClosed) {
      this.throttle?.flush();
      this.peer.gap(this.channel.streamId, gap, cursorOf(before));
    }
    for (let from = 0; from < batch.count && !this.isClosed; ) {
      if (line.isBusy) await line.drained();
      else {
        const to = batch.fit(from, REPLAY_WRITE_BYTES);
        this.pour(batch, from, to);
        from = to;
      }
    }
    this.epoch = next.epoch;
    this.seq = next.seq;
  }

  close(): void {
    this.isClosed = true;
    this.throttle?.stop();
    this.peer.context.channels.leave(this.channel, this);
  }
}
