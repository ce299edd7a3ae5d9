import { quantilesOf } from "../heads.ts";

const DEPTH = 4;
export const LEAVES = 2 ** DEPTH;
export const FORKS = LEAVES - 1;
const BINS = 64;
const L2 = 1;
/** The least curvature in a leaf, which is about 40 bars. */
const LEAST_WEIGHT = 10;

/** Whole to its depth: the children of fork n are 2n + 1 and 2n + 2. A fork of feature -1 sends everything left. */
export interface Tree {
  readonly features: number[];
  /** An input above it goes right. */
  readonly thresholds: number[];
  readonly leaves: number[];
}

/** Grows trees on inputs that are sorted into bins once. */
export class Grower {
  private readonly width: number;
  private readonly edges: number[][];
  private readonly bins: Uint8Array;
  /** The bars, kept so that each node's are together. */
  private readonly order: Uint32Array;
  private readonly spare: Uint32Array;
  private slopes: Float32Array = new Float32Array(0);
  private curvatures: Float32Array = new Float32Array(0);

  constructor(inputs: readonly (readonly number[])[]) {
    const width = inputs[0]?.length ?? 0;
    const levels = Array.from({ length: BINS - 1 }, (_, bin) => (bin + 1) / BINS);
    this.width = width;
    this.bins = new Uint8Array(inputs.length * width);
    this.order = new Uint32Array(inputs.length);
    this.spare = new Uint32Array(inputs.length);
    this.edges = Array.from({ length: width }, (_, feature) => {
      const values = inputs.map((row) => row[feature] ?? 0);
      const edges = quantilesOf(values, levels);
      values.forEach((value, bar) => {
        let bin = 0;
        for (let step = BINS / 2; step >= 1; step /= 2) if (value > (edges[bin + step - 1] ?? value)) bin += step;
        this.bins[bar * width + feature] = bin;
      });
      return edges;
    });
  }

  /** For each feature and bin, the sum of the slopes and then of the curvatures. */
  private histogram(from: number, to: number): Float64Array {
    const { width, bins, order, slopes, curvatures } = this;
    const sums = new Float64Array(width * BINS * 2);
    for (let place = from; place < to; place++) {
      const bar = order[place] ?? 0;
      const slope = slopes[bar] ?? 0;
      const curvature = curvatures[bar] ?? 0;
      for (let feature = 0, cell = bar * width; feature < width; feature++, cell++) {
        const at = (feature * BINS + (bins[cell] ?? 0)) * 2;
        sums[at] = (sums[at] ?? 0) + slope;
        sums[at + 1] = (sums[at + 1] ?? 0) + curvature;
      }
    }
    return sums;
  }

  private bestSplit(
    sums: Float64Array,
    slope: number,
    curvature: number,
  ): [feature: number, bin: number, slope: number, curvature: number] {
    let best: [number, number, number, number] = [-1, 0, slope, curvature];
    let bestGain = slope ** 2 / (curvature + L2) + 1e-6;
    for (let feature = 0; feature < this.width; feature++) {
      let [left, weight] = [0, 0];
      for (let bin = 0, at = feature * BINS * 2; bin < BINS - 1; bin++, at += 2) {
        left += sums[at] ?? 0;
        weight += sums[at + 1] ?? 0;
        if (weight < LEAST_WEIGHT || curvature - weight < LEAST_WEIGHT) continue;
        const gain = left ** 2 / (weight + L2) + (slope - left) ** 2 / (curvature - weight + L2);
        if (gain <= bestGain) continue;
        bestGain = gain;
        best = [feature, bin, left, weight];
      }
    }
    return best;
  }

  /** Moves the bars that go left to the front, in their order, and gives where the others begin. */
  private partition(from: number, to: number, feature: number, bin: number): number {
    const { width, bins, order, spare } = this;
    let [left, right] = [from, 0];
    for (let place = from; place < to; place++) {
      const bar = order[place] ?? 0;
      if ((bins[bar * width + feature] ?? 0) <= bin) order[left++] = bar;
      else spare[right++] = bar;
    }
    order.set(spare.subarray(0, right), left);
    return left;
  }

  /** A tree of Newton steps, each shrunk by `rate`. `onLeaf` is told the bars in each leaf. */
  grow(
    slopes: Float32Array,
    curvatures: Float32Array,
    rate: number,
    onLeaf: (bars: Uint32Array, value: number) => void,
  ): Tree {
    const { order } = this;
    this.slopes = slopes;
    this.curvatures = curvatures;
    for (let bar = 0; bar < order.length; bar++) order[bar] = bar;
    const tree: Tree = { features: [], thresholds: [], leaves: [] };
    const visit = (
      node: number,
      from: number,
      to: number,
      sums: Float64Array,
      slope: number,
      curvature: number,
    ): void => {
      if (node >= FORKS) {
        const value = Number(((-rate * slope) / (Math.max(curvature, 0) + L2)).toPrecision(6));
        tree.leaves[node - FORKS] = value;
        onLeaf(order.subarray(from, to), value);
        return;
      }
      const [feature, bin, leftSlope, leftCurvature] = this.bestSplit(sums, slope, curvature);
      tree.features[node] = feature;
      tree.thresholds[node] = this.edges[feature]?.[bin] ?? 0;
      const middle = feature < 0 ? to : this.partition(from, to, feature, bin);
      // Only the smaller side is added up. The other is what that leaves of the whole.
      const isLeftSmaller = middle - from < to - middle;
      const isLast = 2 * node + 1 >= FORKS;
      const smaller = isLast ? sums : isLeftSmaller ? this.histogram(from, middle) : this.histogram(middle, to);
      if (!isLast) for (let at = 0; at < sums.length; at++) sums[at] = (sums[at] ?? 0) - (smaller[at] ?? 0);
      visit(2 * node + 1, from, middle, isLeftSmaller ? smaller : sums, leftSlope, leftCurvature);
      visit(2 * node + 2, middle, to, isLeftSmaller ? sums : smaller, slope - leftSlope, curvature - leftCurvature);
    };
    const total = (values: Float32Array): number => values.reduce((sum, value) => sum + value, 0);
    visit(0, 0, order.length, this.histogram(0, order.length), total(slopes), total(curvatures));
    return tree;
  }
}

/** The value of tree `index` among trees that are laid end to end. */
export function valueIn({ features, thresholds, leaves }: Tree, index: number, inputs: readonly number[]): number {
  let node = 0;
  while (node < FORKS) {
    const [feature, threshold] = [features[index * FORKS + node] ?? -1, thresholds[index * FORKS + node] ?? 0];
    node = 2 * node + (feature >= 0 && (inputs[feature] ?? 0) > threshold ? 2 : 1);
  }
  return leaves[index * LEAVES + node - FORKS] ?? 0;
}
