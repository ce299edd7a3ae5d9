import type { Head, Targets } from "./heads.ts";

export type Weights = Readonly<Record<string, number[]>>;

export interface Shape {
  readonly inputs: number;
  readonly outputs: number;
}

/** What a learner makes of one bar. It may be overwritten by the next. */
export interface Outputs {
  readonly outputs: ArrayLike<number>;
  /** The share of its attention that each input had. */
  readonly variables?: ArrayLike<number>;
  /** The layer before the outputs. */
  readonly hidden?: ArrayLike<number>;
  /** For each position that it might hold, the value of each action. */
  readonly actionValues?: readonly (readonly number[])[];
}

/** Takes each bar's inputs in turn. Its outputs depend on the last `window` of them alone. */
export type Predictor = (inputs: readonly number[]) => Outputs;

/** Bars in time order. Those from `checkFrom` on only choose when to stop, and those from `fitTo` up to there are a gap. */
export interface Lessons {
  readonly heads: readonly Head[];
  readonly inputs: readonly (readonly number[])[];
  readonly targets: readonly Targets[];
  /** The return from each bar's close to the next, and what a change of position costs. */
  readonly moves: readonly number[];
  readonly cost: number;
  readonly fitTo: number;
  readonly checkFrom: number;
  readonly seed: number;
  readonly steps?: number;
  progress(share: number): void;
}

export interface Learner {
  readonly window: number;
  fit(lessons: Lessons): Promise<Weights>;
  /** Throws where the weights are not of this shape. */
  load(weights: Weights, shape: Shape): Predictor;
}
