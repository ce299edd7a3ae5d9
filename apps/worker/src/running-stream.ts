import { Backoff } from "@tickweave/clock";
import { type Closed, Engine, type SavedEngine } from "@tickweave/engine";
import type { Append } from "@tickweave/log";
import { pushedSymbols, type StreamReport, type StreamSpec, withholds } from "@tickweave/spec";
import type { Stream } from "@tickweave/store";
import type { Checkpoint } from "./checkpoint.ts";
import type { Context } from "./context.ts";
import { Publisher, type PublisherOwner } from "./publisher.ts";
import { PushFeed } from "./push-feed.ts";
import { Reel } from "./recorder.ts";
import { Retention } from "./retention.ts";
import type { Task } from "./schedule.ts";
import { StreamFeeds } from "./stream-feeds.ts";
import { StreamStats } from "./stream-stats.ts";
import type { Takeover } from "./takeover.ts";

const LONGEST_CHECKPOINT_GAP_MS = 15_000;
const BACKED_UP_RETRY_MS = 5;
/** A stream that publishes nothing saves its state at this rate at most. */
const QUIET_BYTES_PER_MS = 20;

/** One stream on the worker that holds its lease: feeds in, engine, events out. */
export class RunningStream implements Task, PublisherOwner {
  weight = 1;
  private engine: Engine;
  private feeds: StreamFeeds;
  private push: PushFeed | null = null;
  private readonly publisher: Publisher;
  private readonly retention: Retention;
  private readonly stats: StreamStats;
  private reel: Reel | null = null;
  /** The engine waits while this is under way. */
  private warming: Promise<void> | null = null;
  private rewarmDueMs = Number.POSITIVE_INFINITY;
  private readonly rewarmBackoff = new Backoff(10_000, 600_000);
  private checkpointDueMs = 0;
  private hasUnsavedWindows = false;
  private quietSaveDueMs = 0;
  private isClosed = false;

  constructor(
    private readonly context: Context,
    public stream: Stream,
    { lease, checkpoint, startMs }: Takeover,
    private readonly onLost: () => void,
  ) {
    this.publisher = new Publisher(context, stream.id, lease, this);
    this.retention = new Retention(checkpoint?.marks ?? []);
    this.stats = new StreamStats(checkpoint?.counts ?? { in: 0, out: 0, dropped: 0 }, context.clock.now());
    this.engine = this.newEngine(stream, startMs, checkpoint?.engine);
    this.feeds = this.newFeeds(stream.spec, startMs);
  }

  /** Records that were pushed while no worker had the stream are read before their windows close. */
  async start(): Promise<void> {
    const { id, spec, recordedSeq } = this.stream;
    this.reel = spec.record ? (this.reel ?? new Reel(id, recordedSeq, () => this.publisher.epoch)) : null;
    void this.publisher.flush();
    this.warm();
    await this.push?.drain();
    this.wake();
  }

  private warm(): void {
    const warming = this.context.warmStart.warm(this.stream, this.engine);
    this.warming = warming;
    this.rewarmBackoff.reset();
    void warming?.then(() => {
      if (this.warming !== warming || this.isClosed) return;
      this.warming = null;
      this.warmed();
      this.wake();
    });
  }

  /** A daily indicator must not stay null for weeks because its venue was away at the start. Events do not wait for this. */
  private rewarm(): void {
    this.rewarmDueMs = Number.POSITIVE_INFINITY;
    if (!this.warming)
      void this.context.warmStart.warm(this.stream, this.engine, () => this.verify())?.then(() => this.warmed());
  }

  private warmed(): void {
    if (this.isClosed) return;
    this.rewarmDueMs = this.context.clock.now() + this.rewarmBackoff.nextMs();
    // The next owner rebuilds the state from a checkpoint and the events after it, so one must hold the warm-up.
    void this.publisher.flush();
  }

  private newEngine(stream: Stream, startMs: number, saved: SavedEngine | undefined): Engine {
    const { spec } = stream;
    const stages = Object.keys(spec.indicators).length / 4 + 2 * Object.keys(spec.models).length;
    this.weight = spec.symbols.length * (1 + stages + (spec.signal ? 1 : 0));
    return new Engine({
      streamId: this.stream.id,
      spec,
      startMs,
      seq: this.publisher.seq,
      saved,
      host: this.context.scorebook.hostOf(stream),
      wake: () => this.wake(),
    });
  }

  private newFeeds(spec: StreamSpec, sinceMs: number): StreamFeeds {
    if (pushedSymbols(spec).length === 0) this.push = null;
    else this.push ??= new PushFeed(this.context, this.stream.id, () => this.publisher.epoch, sinceMs);
    return new StreamFeeds(this.context, this.stream.tenantId, spec, this.engine, this.push);
  }

  /** Takes on a new revision. One with the same spec is a restart, which subscribes afresh. */
  revise(stream: Stream): void {
    const { engine, feeds } = this;
    const nowMs = this.context.clock.now();
    if (JSON.stringify([stream.spec, stream.modelIds]) === JSON.stringify([this.stream.spec, this.stream.modelIds])) {
      feeds.close();
      this.feeds = this.newFeeds(stream.spec, nowMs);
    } else {
      if (this.stream.spec.bars) this.publish(engine.finish());
      // The old engine lets go last, so that shared subscriptions and their open windows carry over.
      this.engine = this.newEngine(stream, nowMs, engine.save());
      this.feeds = this.newFeeds(stream.spec, nowMs);
      engine.close();
      feeds.close();
    }
    this.stream = stream;
    this.stats.startedAtMs = nowMs;
    void this.start();
  }

  private wake(): void {
    if (!this.isClosed) this.context.schedule.set(this, this.engine.dueMs);
  }

  tick(): void {
    const { clock, schedule } = this.context;
    const nowMs = clock.now();
    if (this.warming) return;
    while (this.engine.dueMs <= nowMs && this.publisher.hasRoom) this.publish(this.engine.advance(nowMs));
    this.saveQuietWindows(nowMs);
    schedule.set(this, this.engine.dueMs > nowMs ? this.engine.dueMs : nowMs + BACKED_UP_RETRY_MS);
  }

  private publish(closed: readonly Closed[]): void {
    const intake = this.engine.takeIntake();
    this.stats.closed(intake, closed.length);
    if (closed.length > 0) this.publisher.add(closed);
    else this.hasUnsavedWindows ||= intake.windows > 0;
  }

  /** Windows that were withheld leave no event to rebuild the state from, so the state itself goes to the log. */
  private saveQuietWindows(nowMs: number): void {
    if (this.hasUnsavedWindows && nowMs >= this.quietSaveDueMs) void this.publisher.flush();
  }

  review(nowMs: number): void {
    this.saveQuietWindows(nowMs);
    if (nowMs >= this.rewarmDueMs) this.rewarm();
    if (this.feeds.review(nowMs)) this.wake();
    if (this.push?.isDown) this.push.probe();
  }

  readInbox(): void {
    void this.push?.drain();
  }

  /** Finds out now, not at the next window, whether the log still has the stream and its lease. */
  verify(): void {
    void this.publisher.flush();
  }

  checkpoint(headSeq: number, isForced: boolean): Append["checkpoint"] {
    const nowMs = this.context.clock.now();
    if (!isForced && nowMs < this.checkpointDueMs && !withholds(this.stream.spec)) return undefined;
    const { replay_sec, symbols } = this.stream.spec;
    // The spread keeps streams that started together from all saving in the same second.
    this.checkpointDueMs = nowMs + Math.min(replay_sec * 250, LONGEST_CHECKPOINT_GAP_MS) * (0.5 + Math.random() / 2);
    const trimSeq = this.retention.trimSeq(
      nowMs,
      headSeq,
      replay_sec * 1000,
      symbols.length,
      this.reel?.seq ?? headSeq,
    );
    const state: Checkpoint = {
      version: 1,
      engine: this.engine.save(),
      marks: this.retention.marks,
      counts: this.stats.counts,
    };
    const json = JSON.stringify(state);
    this.hasUnsavedWindows = false;
    this.quietSaveDueMs = nowMs + Math.min(json.length / QUIET_BYTES_PER_MS, LONGEST_CHECKPOINT_GAP_MS);
    return { state: json, trimSeq, lanes: symbols.length };
  }

  published(batch: readonly Closed[]): void {
    const { clock, usage, metrics } = this.context;
    const nowMs = clock.now();
    usage.of(this.stream.tenantId).events += batch.length;
    if (this.reel) void this.context.recorder.request(this.reel);
    for (const { event, endMs } of batch) {
      this.stats.published(event.seq, Math.max(nowMs - endMs, 0));
      metrics.published(event);
    }
  }

  reset(): void {
    this.context.logger.warn(
      { stream_id: this.stream.id },
      "The event log lost a stream's events; its clients get a gap notice",
    );
    this.push?.fail("The event log was reset, and records may have been lost with it.");
  }

  lost(): void {
    if (!this.isClosed) this.onLost();
  }

  report(): StreamReport {
    return { sources: this.feeds.status(), metrics: this.stats.report(this.context.clock.now()) };
  }

  /** Publishes what has closed, saves the state and frees the lease, so that another worker can go on at once. */
  async handOver(): Promise<void> {
    this.context.schedule.clear(this);
    this.isClosed = true;
    this.push = null;
    if (this.stream.spec.bars) this.publish(this.engine.finish());
    await this.publisher.flush();
    await this.context.log.streams.release(this.stream.id, this.publisher.epoch);
    if (this.reel) await this.context.recorder.request(this.reel);
  }

  close(): void {
    this.isClosed = true;
    this.context.schedule.clear(this);
    this.publisher.stop();
    if (this.reel) this.context.recorder.forget(this.reel);
    this.engine.close();
    this.feeds.close();
  }
}
