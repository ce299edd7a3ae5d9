import type { Http } from "../http.ts";
import type { StreamSpec } from "../types.ts";
import type { Forecast, Scalogram, SignalReply } from "../wire.ts";
import { type HistoryQuery, textOf } from "./history.ts";

export interface SignalQuery extends Pick<HistoryQuery, "exchange" | "symbol" | "to" | "signal"> {
  /** The same as a spec's `signal`. */
  readonly options?: Exclude<StreamSpec["signal"], boolean>;
}

export interface ScalogramQuery extends Omit<HistoryQuery, "asOf"> {
  readonly interval: string;
  readonly maxScale?: number;
}

/** Calculations over a market's closed candles. They need no stream. */
export class Analytics {
  /** @internal */
  constructor(private readonly http: Http) {}

  signal({ signal, to, options, ...rest }: SignalQuery): Promise<SignalReply> {
    const query = { ...rest, to: textOf(to), config: options && JSON.stringify(options) };
    return this.http.send("GET", "/v1/signals", { signal, query });
  }

  /** For 4, 8 and 24 hours after the last hourly close. */
  forecast({ signal, ...query }: Pick<HistoryQuery, "exchange" | "symbol" | "signal">): Promise<Forecast> {
    return this.http.send("GET", "/v1/forecasts", { signal, query });
  }

  scalogram({ signal, from, to, maxScale, ...rest }: ScalogramQuery): Promise<Scalogram> {
    const query = { ...rest, from: textOf(from), to: textOf(to), max_scale: maxScale };
    return this.http.send("GET", "/v1/scalogram", { signal, query });
  }
}
