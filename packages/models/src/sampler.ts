import { type Bar, indicators, newRing, pushValue, type Ring, type StateOf, zScoreOf } from "@tickweave/analytics";
import type { Definition, Feature } from "@tickweave/spec";
import { FEATURE_SET_WIDTH, type FeatureSet, SCALING_BARS } from "./features.ts";
import type { Mark } from "./labels.ts";

/** The standard features, then each added one, as far as they can be scaled without a checkpoint. */
export type Row = readonly (number | null)[];

/** All that a model takes from one window. Training and scoring see the same. */
export interface Sample {
  readonly row: Row;
  readonly mark: Mark;
  /** How many bars in a row, up to this one, were made of trades. */
  readonly tradeBars: number;
}

/** Where a model's inputs come from, at the window that has just closed. */
export interface Surroundings {
  featureSet(feature: Feature): FeatureSet | null;
  field(feature: Feature): number | null;
}

export interface SamplerState {
  readonly volatility: StateOf<"volatility">;
  readonly pivots: StateOf<"pivots"> | null;
  /** The last values of each added field. */
  readonly rings: Ring[];
  bars: number;
  /** Those since the last candle. */
  tradeBars: number;
}

export function startSampler({ features, label }: Definition): SamplerState {
  return {
    volatility: indicators.volatility.start({ period: SCALING_BARS }),
    pivots: label.type === "pivot" ? indicators.pivots.start({}) : null,
    rings: features.map(() => newRing(SCALING_BARS)),
    bars: 0,
    tradeBars: 0,
  };
}

function pivotsOf(state: SamplerState, { label }: Definition, bar: Bar): Mark["pivots"] {
  if (!state.pivots || label.type !== "pivot") return undefined;
  // A bar's number stands in for its time, so that a pivot's age comes out in bars.
  const confirmed = indicators.pivots.step(state.pivots, { ...bar, ts: state.bars })?.confirmed ?? [];
  const pivots = confirmed
    .filter(({ level }) => level === label.level)
    .map(({ ts, price, side }) => ({ back: state.bars - Date.parse(ts), price, isHigh: side === "high" }));
  return pivots.length > 0 ? pivots : undefined;
}

/** Null until every input has had a value. After that, one that is missing is null in the row. */
export function sample(
  state: SamplerState,
  definition: Definition,
  bar: Bar,
  end: number,
  around: Surroundings,
): Sample | null {
  state.bars += 1;
  state.tradeBars = bar.isCandle ? 0 : state.tradeBars + 1;
  const deviation = indicators.volatility.step(state.volatility, bar);
  const pivots = pivotsOf(state, definition, bar);
  const isZScored = definition.scaling === "zscore";
  const valuesOf = (set: FeatureSet | null): Row | null => set && (isZScored ? set.scaled : set.raw);
  const own = around.featureSet({});
  const added = definition.features.map((feature, index): Row | null => {
    const ring = state.rings[index];
    if (!feature.field || !ring) return valuesOf(around.featureSet(feature));
    const value = around.field(feature);
    if (value === null) return ring.values.length > 0 ? [null] : null;
    pushValue(ring, value);
    return [isZScored ? zScoreOf(ring, value) : value];
  });
  if (!own || deviation === null || added.includes(null)) return null;
  const row = [valuesOf(own), ...added].flatMap((part) => part ?? new Array<null>(FEATURE_SET_WIDTH).fill(null));
  const { close, high, low } = bar;
  // A model that joins a running stream has rows from candles, though the stream's own features have none.
  const tradeBars = Math.min(own.tradeBars, state.tradeBars + SCALING_BARS - 1);
  return { row, mark: { ts: end, bar: state.bars, close, high, low, deviation, ...(pivots && { pivots }) }, tradeBars };
}
