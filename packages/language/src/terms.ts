import type { IndicatorSpec, Interval } from "@tickweave/spec";
import type { Word } from "./words.ts";

/** What a word or a phrase means. */
export type Meaning =
  /** `isBare` is a coin without a quote currency. */
  | { readonly kind: "symbol"; readonly symbol: string; readonly isBare: boolean }
  | { readonly kind: "quote"; readonly currency: string }
  | { readonly kind: "exchange"; readonly id: string }
  | { readonly kind: "interval"; readonly interval: Interval }
  | { readonly kind: "bars"; readonly trades: number }
  | { readonly kind: "indicator"; readonly type: IndicatorSpec["type"]; readonly period?: number }
  | { readonly kind: Keyword | "filler" | "unknown" };

export type Keyword =
  "price" | "posts" | "chain" | "model" | "perpetual" | "spot" | "merge" | "failover" | "and" | "about";

export type Term = Meaning & { readonly text: string };

/** Reads the phrase that `words` begin with, and says how many of them it took. */
export type PhraseReader = (words: readonly Word[], before: readonly Term[]) => [Meaning, number] | null;
