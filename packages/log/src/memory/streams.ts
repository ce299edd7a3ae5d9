import { z } from "zod";
import { EVENT_CHANNEL_PREFIX } from "../announcement.ts";
import type { Bus } from "../bus.ts";
import { newEpoch } from "../epoch.ts";
import { type Append, type ClaimRequest, type Lease, MAX_EPOCHS, MAX_INBOX_BYTES, type StreamLogs } from "../log.ts";
import type { Snapshot, SnapshotQuery } from "../reader.ts";

const heldLogSchema = z.object({
  holder: z.string().nullable(),
  epoch: z.string(),
  lineage: z.array(z.string()),
  baseSeq: z.int(),
  trimmedSeq: z.int(),
  entries: z.array(z.object({ ts: z.number(), json: z.string() })),
  /** By lane. */
  latest: z.array(z.object({ seq: z.int(), json: z.string() }).nullish()),
  checkpoint: z.string().nullable(),
  checkpointSeq: z.int(),
});
type HeldLog = z.infer<typeof heldLogSchema>;

const dumpSchema = z.object({
  version: z.literal(1),
  logs: z.array(z.tuple([z.string(), heldLogSchema])),
  inboxes: z.array(z.tuple([z.string(), z.string()])),
});
export type Dump = z.infer<typeof dumpSchema>;

function headOf(log: HeldLog): number {
  return log.trimmedSeq + log.entries.length;
}

export class MemoryStreams implements StreamLogs {
  private logs = new Map<string, HeldLog>();
  private inboxes = new Map<string, string>();

  constructor(private readonly bus: Bus) {}

  async claim(streamId: string, { worker, displace, usedSeq = 0 }: ClaimRequest): Promise<Lease | null> {
    const held = this.logs.get(streamId);
    if (held?.holder && held.holder !== worker && held.holder !== displace) return null;
    const epoch = newEpoch();
    const isNew = !held || headOf(held) < usedSeq;
    const log: HeldLog = isNew
      ? {
          holder: worker,
          epoch,
          lineage: [],
          baseSeq: usedSeq,
          trimmedSeq: usedSeq,
          entries: [],
          latest: [],
          checkpoint: null,
          checkpointSeq: usedSeq,
        }
      : {
          ...held,
          holder: worker,
          epoch,
          lineage: [...held.lineage, `${held.epoch}-${headOf(held)}`].slice(-MAX_EPOCHS),
        };
    this.logs.set(streamId, log);
    return { epoch, seq: headOf(log), isNew, checkpoint: log.checkpoint, checkpointSeq: log.checkpointSeq };
  }

  async append(streamId: string, { epoch, firstSeq, entries, checkpoint }: Append): Promise<boolean> {
    const log = this.logs.get(streamId);
    if (log?.epoch !== epoch || firstSeq > headOf(log) + 1) return false;
    const nextSeq = headOf(log) + 1;
    const fresh = entries.slice(nextSeq - firstSeq);
    for (const { lane, ts, json } of fresh) {
      log.entries.push({ ts, json });
      log.latest[lane] = { seq: headOf(log), json };
    }
    if (checkpoint && firstSeq + entries.length - 1 === headOf(log)) {
      log.checkpoint = checkpoint.state;
      log.checkpointSeq = headOf(log);
      log.latest.splice(checkpoint.lanes);
      log.trimmedSeq += log.entries.splice(0, checkpoint.trimSeq - log.trimmedSeq).length;
    }
    if (fresh.length > 0) {
      await this.bus.publish(
        EVENT_CHANNEL_PREFIX + streamId,
        [`${epoch} ${nextSeq}`, ...fresh.map(({ json }) => json)].join("\n"),
      );
    }
    return true;
  }

  async release(streamId: string, epoch: string): Promise<void> {
    const log = this.logs.get(streamId);
    if (log?.epoch === epoch) log.holder = null;
  }

  async holder(streamId: string): Promise<string | null> {
    return this.logs.get(streamId)?.holder ?? null;
  }

  async snapshot(streamId: string, query: SnapshotQuery): Promise<Snapshot | null> {
    const log = this.logs.get(streamId);
    if (!log) return null;
    const { epoch, baseSeq, trimmedSeq } = log;
    const from = firstIndex(log, query);
    const ranged = log.entries.slice(from, from + query.limit);
    const chosen =
      query.mode === "last" ? log.latest.flatMap((entry) => entry ?? []).sort((a, b) => a.seq - b.seq) : ranged;
    return {
      epoch,
      baseSeq,
      trimmedSeq,
      headSeq: headOf(log),
      lineage: log.lineage.map((cursor) => `${cursor} `).join(""),
      reachedSeq: ranged.length > 0 ? trimmedSeq + from + ranged.length : headOf(log),
      events: chosen.map(({ json }) => Buffer.from(json)),
    };
  }

  async push(streamId: string, line: string): Promise<{ holder: string | null } | "full"> {
    const queued = this.inboxes.get(streamId) ?? "";
    if (queued.length + line.length > MAX_INBOX_BYTES) return "full";
    this.inboxes.set(streamId, `${queued}${line}\n`);
    return { holder: this.logs.get(streamId)?.holder ?? null };
  }

  async drain(streamId: string, epoch: string): Promise<string[] | null> {
    if (this.logs.get(streamId)?.epoch !== epoch) return null;
    const queued = this.inboxes.get(streamId) ?? "";
    this.inboxes.delete(streamId);
    return queued.split("\n").slice(0, -1);
  }

  async drop(streamId: string): Promise<void> {
    this.logs.delete(streamId);
    this.inboxes.delete(streamId);
  }

  /** Not a copy. */
  dump(): Dump {
    return { version: 1, logs: [...this.logs], inboxes: [...this.inboxes] };
  }

  /** Replaces everything with a copy of a dump. */
  load(dump: unknown): void {
    const { logs, inboxes } = dumpSchema.parse(dump);
    this.logs = new Map(logs);
    this.inboxes = new Map(inboxes);
  }
}

function firstIndex({ entries, trimmedSeq }: HeldLog, { mode, value, limit }: SnapshotQuery): number {
  if (mode === "after") return Math.max(value - trimmedSeq, 0);
  if (mode === "newest") return Math.max(entries.length - limit, 0);
  return mode === "since" ? entries.findLastIndex(({ ts }) => ts < value) + 1 : entries.length;
}
