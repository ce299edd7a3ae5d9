import type { CreatedStream, ModelScore, StreamSpecInput, WindowEvent } from "./wire.ts";

type Frozen<T> = unknown extends T ? T : { readonly [Key in keyof T]: Frozen<T[Key]> };

/** A stream as JSON. Everything has a default. It may be declared `as const`, which keeps its events' types. */
export type StreamSpec = Frozen<StreamSpecInput>;

type IndicatorValue<Definition> = Definition extends { type: "macd" }
  ? { macd: number; signal: number; histogram: number } | null
  : Definition extends { type: "bollinger" }
    ? { upper: number; middle: number; lower: number } | null
    : number | null;

type Named<Spec, Field extends string> = Field extends keyof Spec ? NonNullable<Spec[Field]> : Record<never, never>;

/** The event of a spec, with its own indicators and models by name. That of a sentence can have any. */
export type EventOf<Spec> = Spec extends string
  ? WindowEvent
  : Omit<WindowEvent, "indicators" | "models"> & {
      indicators: {
        -readonly [Name in keyof Named<Spec, "indicators">]: IndicatorValue<Named<Spec, "indicators">[Name]>;
      };
      models: { -readonly [Name in keyof Named<Spec, "models">]: ModelScore };
    };

declare const eventType: unique symbol;

/** Carries the type of a stream's events from `create` to `subscribe`. The field is never set. */
export interface Typed<Event> {
  readonly [eventType]?: Event;
}

export type Stream<Event = WindowEvent> = CreatedStream & Typed<Event>;

/** A stream's id, or any reply that names it. A `ws_url` or an `access_token` in it serves without an API key. */
export type StreamRef<Event = WindowEvent> =
  | string
  | (Pick<CreatedStream, "stream_id"> &
      Partial<Pick<CreatedStream, "ws_url" | "access_token" | "expires_in_sec">> &
      Typed<Event>);

export interface RequestOptions {
  readonly signal?: AbortSignal;
}

export function idOf(stream: StreamRef<unknown>): string {
  return typeof stream === "string" ? stream : stream.stream_id;
}
