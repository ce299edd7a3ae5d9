/** One thing that a model predicts. Its numbers lie from `offset` in a prediction. */
export type Head = {
  readonly name: string;
  /** The bars until its outcome is known. */
  readonly horizon: number;
  readonly offset: number;
  readonly size: number;
} & (
  | { readonly kind: "classes" }
  /** `spread` is how many of a bar's deviations its unit is; null where it is no return. */
  | { readonly kind: "quantiles"; readonly levels: readonly number[]; readonly spread: number | null }
);

/** For each head, the class or the value that came true. Null where that is not known. */
export type Targets = readonly (number | null)[];

const LEAST_PROBABILITY = 1e-9;
/** About the density of a target near its quantiles, which stands in for the pinball loss's curvature. */
const QUANTILE_CURVATURE = 0.4;

export function sizeOf(heads: readonly Head[]): number {
  return heads.reduce((size, head) => size + head.size, 0);
}

export function sigmoid(logit: number): number {
  return 1 / (1 + Math.exp(-logit));
}

export function softmax(logits: readonly number[]): number[] {
  const top = Math.max(...logits);
  const powers = logits.map((logit) => Math.exp(logit - top));
  const total = powers.reduce((sum, power) => sum + power);
  return powers.map((power) => power / total);
}

export function partOf({ offset, size }: Head, values: readonly number[]): number[] {
  return values.slice(offset, offset + size);
}

/** A head of one number is the probability of class 1. */
export function probabilitiesOf(head: Head, prediction: readonly number[]): number[] {
  const part = partOf(head, prediction);
  return head.size === 1 ? [1 - (part[0] ?? 0), ...part] : part;
}

/** Probabilities and quantiles from a learner's raw outputs. */
export function predictionOf(heads: readonly Head[], outputs: readonly number[]): number[] {
  return heads.flatMap((head) => {
    const part = partOf(head, outputs);
    if (head.kind === "quantiles") return part.sort((a, b) => a - b);
    return head.size === 1 ? part.map(sigmoid) : softmax(part);
  });
}

export function pinball(levels: readonly number[], quantiles: readonly number[], target: number): number {
  const losses = levels.map(
    (level, at) => (target - (quantiles[at] ?? 0)) * (level - Number(target < (quantiles[at] ?? 0))),
  );
  return losses.reduce((sum, loss) => sum + loss) / levels.length;
}

export function logLoss(probability: number | undefined): number {
  return -Math.log(Math.max(probability ?? 0, LEAST_PROBABILITY));
}

/** The first head counts as much as all the others together. */
export function weightOf(heads: readonly Head[], index: number): number {
  return index === 0 ? 1 : 1 / (heads.length - 1);
}

export function lossOf(heads: readonly Head[], prediction: readonly number[], targets: Targets): number {
  return heads.reduce((sum, head, index) => {
    const target = targets[index] ?? null;
    if (target === null) return sum;
    const loss =
      head.kind === "classes"
        ? logLoss(probabilitiesOf(head, prediction)[target])
        : pinball(head.levels, partOf(head, prediction), target);
    return sum + weightOf(heads, index) * loss;
  }, 0);
}

/** Writes the slope and the curvature of one head's loss at the raw outputs that start at `at`. */
export function differentiate(
  head: Head,
  outputs: ArrayLike<number>,
  at: number,
  target: number,
  slopes: Float32Array,
  curvatures?: Float32Array,
): void {
  const first = at + head.offset;
  let total = 0;
  if (head.kind === "classes" && head.size > 1)
    for (let k = 0; k < head.size; k++) total += Math.exp(outputs[first + k] ?? 0);
  for (let k = 0; k < head.size; k++) {
    const output = outputs[first + k] ?? 0;
    const p = head.kind === "quantiles" ? 0 : head.size === 1 ? sigmoid(output) : Math.exp(output) / total;
    const isTrue = target === (head.size === 1 ? 1 : k);
    slopes[first + k] =
      head.kind === "quantiles" ? Number(output > target) - (head.levels[k] ?? 0) : p - Number(isTrue);
    if (curvatures) curvatures[first + k] = head.kind === "quantiles" ? QUANTILE_CURVATURE : p * (1 - p);
  }
}

export function quantilesOf(values: readonly number[], levels: readonly number[]): number[] {
  const sorted = Float64Array.from(values).sort();
  return levels.map((level) => sorted[Math.min(Math.floor(level * sorted.length), sorted.length - 1)] ?? 0);
}

/** The raw outputs of a model that knows only how often each outcome came. */
export function priorOf(heads: readonly Head[], targets: readonly Targets[]): number[] {
  return heads.flatMap((head, index) => {
    const known = targets.flatMap((each) => each[index] ?? []);
    if (head.kind === "quantiles") return quantilesOf(known, head.levels);
    const logCount = (k: number): number => Math.log(1 + known.filter((target) => target === k).length);
    if (head.size === 1) return logCount(1) - logCount(0);
    return Array.from({ length: head.size }, (_, k) => logCount(k) - Math.log(1 + known.length));
  });
}
