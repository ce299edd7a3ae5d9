import { Backoff, sleep } from "@tickweave/clock";
import { type Position, readPage } from "@tickweave/log";
import type { PublishedEvent } from "@tickweave/spec";
import type { RecordedEvent } from "@tickweave/store";
import type { WorkerOptions } from "./options.ts";

const EVENTS_IN_A_READ = 500;
const STREAMS_IN_A_WRITE = 50;

/** One stream's place in its recording. */
export class Reel {
  constructor(
    readonly streamId: string,
    /** Everything up to here is in the database. */
    public seq: number,
    readonly epoch: () => string,
  ) {}
}

/** Copies streams' events from the log to the database as they are published. While that is away, the log holds them. */
export class Recorder {
  private readonly due = new Set<Reel>();
  private working: Promise<void> | null = null;
  private isStopped = false;

  constructor(
    private readonly options: Pick<WorkerOptions, "clock" | "log" | "recordings">,
    private readonly complain: (error: unknown) => void,
  ) {}

  /** Resolves when all that was asked for so far is recorded. It never rejects. */
  request(reel: Reel): Promise<void> {
    this.due.add(reel);
    this.working ??= this.work();
    return this.working;
  }

  forget(reel: Reel): void {
    this.due.delete(reel);
  }

  stop(): void {
    this.isStopped = true;
  }

  private async work(): Promise<void> {
    const backoff = new Backoff(100, 2000);
    do {
      const reels = [...this.due].slice(0, STREAMS_IN_A_WRITE);
      for (const reel of reels) this.due.delete(reel);
      try {
        for (const reel of await this.copy(reels)) this.due.add(reel);
        backoff.reset();
      } catch (error) {
        this.complain(error);
        for (const reel of reels) this.due.add(reel);
        await sleep(this.options.clock, backoff.nextMs());
      }
    } while (this.due.size > 0 && !this.isStopped);
    this.working = null;
  }

  /** Copies a page of each, and gives those that have more. */
  async copy(reels: readonly Reel[]): Promise<Reel[]> {
    const { log, recordings } = this.options;
    const read = async (reel: Reel): Promise<{ reel: Reel; rows: RecordedEvent[]; isAtHead: boolean }> => {
      const after: Position = { epoch: reel.epoch(), seq: reel.seq };
      const { events, isAtHead } = await readPage(log.streams, reel.streamId, { after }, EVENTS_IN_A_READ);
      return {
        reel,
        rows: events.map((json) => rowOf(reel.streamId, json.toString())).filter(({ seq }) => seq > reel.seq),
        isAtHead,
      };
    };
    const pages = await Promise.all(reels.map(read));
    const all = pages.flatMap(({ rows }) => rows);
    if (all.length > 0) await recordings.add(all);
    for (const { reel, rows } of pages) reel.seq = rows.at(-1)?.seq ?? reel.seq;
    return pages.flatMap(({ reel, rows, isAtHead }) => (isAtHead || rows.length === 0 ? [] : reel));
  }
}

function rowOf(streamId: string, event: string): RecordedEvent {
  const { seq, cursor, ts }: PublishedEvent = JSON.parse(event);
  return { streamId, seq, epoch: cursor.slice(0, cursor.indexOf("-")), ts: Date.parse(ts), event };
}
