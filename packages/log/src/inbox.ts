import type { RoutedRecord } from "@tickweave/spec";
import type { Log } from "./log.ts";
import { notify } from "./notices.ts";

/** One ingest request on its way to the stream's worker. The API has checked the records. */
export interface Parcel {
  readonly version: 1;
  /** When the API received it. */
  readonly atMs: number;
  readonly records: readonly RoutedRecord[];
  readonly rejected: number;
}

/** Says whether there was room for it. */
export async function sendParcel(log: Log, streamId: string, parcel: Parcel): Promise<boolean> {
  const result = await log.streams.push(streamId, JSON.stringify(parcel));
  if (result === "full") return false;
  if (result.holder) void notify(log.bus, result.holder, { type: "pushed", streamId });
  return true;
}

/** Null when `epoch` no longer holds the stream. */
export async function takeParcels(log: Log, streamId: string, epoch: string): Promise<Parcel[] | null> {
  return (await log.streams.drain(streamId, epoch))?.map((line): Parcel => JSON.parse(line)) ?? null;
}
