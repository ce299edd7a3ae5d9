import type { ModelCheckpoint, TrackRecord } from "@tickweave/spec";
import { quantilesOf } from "../heads.ts";

const DECILES = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9];

type Inputs = readonly (readonly number[])[];

/** Each bin has half a value more than it got, so that none is empty. */
function sharesIn(values: readonly number[], edges: readonly number[]): number[] {
  const counts = [...edges, 0].map(() => 0.5);
  for (const value of values) {
    const bin = edges.filter((edge) => value > edge).length;
    counts[bin] = (counts[bin] ?? 0) + 1;
  }
  return counts.map((count) => count / (values.length + counts.length / 2));
}

function columnOf(inputs: Inputs, column: number): number[] {
  return inputs.map((row) => row[column] ?? 0);
}

/** How each input was spread in training, by its deciles. */
export function spreadOf(inputs: Inputs): ModelCheckpoint["shares"] {
  return (inputs[0] ?? []).map((_, column) => {
    const values = columnOf(inputs, column);
    const edges = [...new Set(quantilesOf(values, DECILES))];
    return { edges, shares: sharesIn(values, edges) };
  });
}

/** The input whose latest values are furthest from its training, by their Kullback-Leibler divergence. */
export function featureDriftOf(
  { features, shares: trained }: Pick<ModelCheckpoint, "features" | "shares">,
  inputs: Inputs,
): TrackRecord["feature_drift"] {
  const drifts = trained.map(({ edges, shares }, column) => {
    const now = sharesIn(columnOf(inputs, column), edges);
    const kl = now.reduce((sum, share, bin) => sum + share * Math.log(share / Math.max(shares[bin] ?? 0, 1e-9)), 0);
    return { feature: features[column] ?? "", kl };
  });
  return (inputs.length > 0 && drifts.sort((a, b) => b.kl - a.kl)[0]) || null;
}
