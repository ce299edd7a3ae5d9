import { sigmoid } from "./heads.ts";

/** Outcomes that the model learns from before it gives a score. */
const LESSONS_BEFORE_READY = 32;
/** The step shrinks as evidence grows, down to a floor that lets the model follow a changing market. */
const FIRST_STEP = 0.02;
const LEAST_STEP = 0.002;
const STEP_HALVES_AFTER = 150;
const WEIGHT_DECAY = 0.01;

export interface OnlineState {
  /** The last one is the bias. */
  readonly weights: number[];
  lessons: number;
  /** The previous bar, waiting for its outcome. */
  pending: { inputs: number[]; pUp: number; close: number } | null;
}

function learn(state: OnlineState, close: number): void {
  if (!state.pending) return;
  const { inputs, pUp } = state.pending;
  const error = Number(close > state.pending.close) - pUp;
  const step = Math.max(FIRST_STEP / (1 + state.lessons / STEP_HALVES_AFTER), LEAST_STEP);
  inputs.forEach((input, index) => {
    const weight = state.weights[index] ?? 0;
    state.weights[index] = weight + step * (error * input - WEIGHT_DECAY * weight);
  });
  state.lessons += 1;
}

/** Logistic regression by stochastic gradient descent. It scores each bar before it can know the outcome. */
export function stepOnline(state: OnlineState, features: readonly number[], close: number): number | null {
  learn(state, close);
  const inputs = [...features, 1];
  const pUp = sigmoid(inputs.reduce((sum, input, index) => sum + input * (state.weights[index] ?? 0), 0));
  state.pending = { inputs, pUp, close };
  return state.lessons >= LESSONS_BEFORE_READY ? pUp : null;
}
