import type { Fitted } from "@tickweave/models";
import type { Comparison, ModelCheckpoint, Recipe } from "@tickweave/spec";

/** A model's windows, in forms that cross to a thread with no more than a copy. */
export type Windows =
  /** For each of the recipe's symbols: time, open, high, low, close and volume of each candle in turn. NaN is null. */
  | { readonly candles: readonly Float64Array[]; readonly isSimulated: boolean }
  /** As they were recorded. */
  | { readonly events: readonly string[] };

/** What a training thread is given. */
export interface Order {
  readonly recipe: Recipe;
  readonly windows: Windows;
  readonly given: ReadonlyMap<string, Fitted>;
  readonly rival?: { readonly fitted: Fitted; readonly version: number };
}

export interface Made {
  readonly checkpoint: ModelCheckpoint;
  readonly comparison: Comparison | null;
}

/** And what it says. */
export type Word = { readonly progress: number } | { readonly refusal: string; readonly isEarly: boolean } | Made;
