import { TickweaveError } from "../errors.ts";
import type { Http } from "../http.ts";
import type { Frozen, RequestOptions } from "../types.ts";
import { pause } from "../waiting.ts";
import type { ModelCheckpoint, ModelInfo, NewModel, PredictionInfo, TrackRecord } from "../wire.ts";

const POLL_MS = 500;

/** A model's id, or any reply that names it. */
export type ModelRef = string | Pick<ModelInfo, "model_id">;

export interface PredictionQuery extends RequestOptions {
  readonly symbol?: string;
  readonly limit?: number;
}

export interface TrackRecordQuery extends RequestOptions {
  readonly symbol?: string;
  /** The latest graded predictions to judge. Default 500. */
  readonly window?: number;
}

function pathOf(model: ModelRef, rest = ""): string {
  return `/v1/models/${encodeURIComponent(typeof model === "string" ? model : model.model_id)}${rest}`;
}

export class Models {
  /** @internal */
  constructor(private readonly http: Http) {}

  /** Creates a model and queues its training. `trained` waits for that. */
  create(model: Frozen<NewModel>, options?: RequestOptions): Promise<ModelInfo> {
    return this.http.send("POST", "/v1/models", { ...options, body: model });
  }

  /** With an `exchange`, the server can train it again on that one's candles. */
  import(
    checkpoint: ModelCheckpoint,
    { signal, ...query }: RequestOptions & { readonly name?: string; readonly exchange?: string } = {},
  ): Promise<ModelInfo> {
    return this.http.send("POST", "/v1/models/import", { signal, query, body: checkpoint });
  }

  list(options?: RequestOptions): Promise<ModelInfo[]> {
    return this.http.list("/v1/models", options);
  }

  get(model: ModelRef, options?: RequestOptions): Promise<ModelInfo> {
    return this.http.send("GET", pathOf(model), options);
  }

  /** Resolves when its training is done. Rejects with `training_failed` or `training_cancelled`. */
  async trained(
    model: ModelRef,
    { signal, onProgress }: RequestOptions & { readonly onProgress?: (training: ModelInfo["training"]) => void } = {},
  ): Promise<ModelInfo> {
    for (;;) {
      const info = await this.get(model, { signal });
      const { state, detail } = info.training;
      if (state === "failed" || state === "cancelled")
        throw new TickweaveError(`training_${state}`, detail ?? "The training was cancelled.");
      onProgress?.(info.training);
      if (state === "done") return info;
      await pause(POLL_MS, signal);
    }
  }

  /** Queues another version. It is put in use if it beats the one that is. */
  train(model: ModelRef, options?: RequestOptions): Promise<ModelInfo> {
    return this.http.send("POST", pathOf(model, "/train"), options);
  }

  cancel(model: ModelRef, options?: RequestOptions): Promise<ModelInfo> {
    return this.http.send("POST", pathOf(model, "/cancel"), { ...options, isRepeatable: true });
  }

  /** Puts a version in use: by default, the best. */
  promote(
    model: ModelRef,
    { signal, version }: RequestOptions & { readonly version?: number } = {},
  ): Promise<ModelInfo> {
    return this.http.send("POST", pathOf(model, "/promote"), { signal, body: { version }, isRepeatable: true });
  }

  rollback(model: ModelRef, options?: RequestOptions): Promise<ModelInfo> {
    return this.http.send("POST", pathOf(model, "/rollback"), options);
  }

  checkpoint(
    model: ModelRef,
    { signal, ...query }: RequestOptions & { readonly version?: number } = {},
  ): Promise<ModelCheckpoint> {
    return this.http.send("GET", pathOf(model, "/checkpoint"), { signal, query });
  }

  /** Those of the stream that used it last, oldest first. */
  predictions(model: ModelRef, { signal, ...query }: PredictionQuery = {}): Promise<PredictionInfo[]> {
    return this.http.send("GET", pathOf(model, "/predictions"), { signal, query });
  }

  trackRecord(model: ModelRef, { signal, ...query }: TrackRecordQuery = {}): Promise<TrackRecord> {
    return this.http.send("GET", pathOf(model, "/track_record"), { signal, query });
  }

  async delete(model: ModelRef, options?: RequestOptions): Promise<void> {
    await this.http.send("DELETE", pathOf(model), options);
  }
}
