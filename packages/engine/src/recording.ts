import type { PublishedEvent, StreamSpec } from "@tickweave/spec";

/** The `stream_id` of events that come from a recording, and so from no server. */
export const LOCAL_STREAM = "local";

/** A recording does not say where it was made, so it is taken to be the spec's exchange, where that names just one. */
export function venueOf(spec: StreamSpec): string | undefined {
  const [venue, other] = spec.sources.flatMap((source) => (source.type === "ccxt" ? (source.exchanges ?? []) : []));
  return other === undefined ? venue : undefined;
}

/** Gives an event that has its `seq` a cursor. */
export function stamp({ event }: { readonly event: PublishedEvent }): PublishedEvent {
  event.cursor = `${LOCAL_STREAM}-${event.seq}`;
  return event;
}
