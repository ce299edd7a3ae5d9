import { and, asc, desc, eq, gt, gte, type SQL, sql } from "drizzle-orm";
import type { Database } from "./database.ts";
import { recordedEvents, streams } from "./schema.ts";

export type RecordedEvent = typeof recordedEvents.$inferSelect;

const ROWS_IN_A_DELETE = 20_000;

/** The events of streams with `record: true`. A caller has checked whose stream it is. */
export class Recordings {
  constructor(private readonly database: Database) {}

  /** Events that are there already, and those of deleted streams, are passed over. */
  async add(events: readonly RecordedEvent[]): Promise<void> {
    const column = (name: keyof RecordedEvent): SQL => sql`${sql.param(events.map((event) => event[name]))}`;
    await this.database.query((db) =>
      db.execute(sql`
        with added as (
          insert into ${recordedEvents} (stream_id, seq, epoch, ts, event)
          select given.* from unnest(${column("streamId")}::text[], ${column("seq")}::bigint[], ${column("epoch")}::text[],
            ${column("ts")}::bigint[], ${column("event")}::text[]) given(stream_id)
          where exists (select from ${streams} where id = given.stream_id)
          on conflict do nothing returning stream_id, seq)
        update ${streams} set recorded_seq = greatest(recorded_seq, latest.seq)
        from (select stream_id, max(seq) as seq from added group by 1) latest where id = latest.stream_id`),
    );
  }

  private select(streamId: string, which: SQL | undefined, order: SQL[], limit: number): Promise<RecordedEvent[]> {
    return this.database.query((db) =>
      db
        .select()
        .from(recordedEvents)
        .where(and(eq(recordedEvents.streamId, streamId), which))
        .orderBy(...order)
        .limit(limit),
    );
  }

  after(streamId: string, seq: number, limit: number): Promise<RecordedEvent[]> {
    return this.select(streamId, gt(recordedEvents.seq, seq), [asc(recordedEvents.seq)], limit);
  }

  /** Oldest first. */
  async latest(streamId: string, limit: number): Promise<RecordedEvent[]> {
    return (await this.select(streamId, undefined, [desc(recordedEvents.seq)], limit)).reverse();
  }

  /** The seq of the first event that ended at or after `ts`. */
  async firstSince(streamId: string, ts: number): Promise<number | undefined> {
    const order = [asc(recordedEvents.ts), asc(recordedEvents.seq)];
    return (await this.select(streamId, gte(recordedEvents.ts, Math.ceil(ts)), order, 1))[0]?.seq;
  }

  /** Whether the owner that wrote under `epoch` got as far as `seq` in the recording. */
  async reaches(streamId: string, epoch: string, seq: number): Promise<boolean> {
    const which = and(eq(recordedEvents.epoch, epoch), gte(recordedEvents.seq, seq));
    return (await this.select(streamId, which, [], 1)).length > 0;
  }

  /** Deletes events that ended before `beforeTs`. */
  async sweep(beforeTs: number): Promise<void> {
    for (let dropped = ROWS_IN_A_DELETE; dropped === ROWS_IN_A_DELETE; ) {
      const { rowCount } = await this.database.query((db) =>
        db.execute(sql`
          delete from ${recordedEvents} where ctid = any(array(
            select old.ctid from ${streams}, lateral (
              select ctid from ${recordedEvents} where stream_id = ${streams.id} and ts < ${beforeTs} limit ${ROWS_IN_A_DELETE}) old
            where recorded_seq > 0 limit ${ROWS_IN_A_DELETE}))`),
      );
      dropped = rowCount ?? 0;
    }
  }
}
