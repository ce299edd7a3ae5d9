import { type Bar, indicators } from "@tickweave/analytics";
import type { ModelScore } from "@tickweave/spec";
import { FEATURE_COUNT, type FeatureState, scaledFeatures, startFeatures } from "./features.ts";
import type { Model } from "./model.ts";
import { positionFor } from "./position.ts";

const VERSION = 1;
/** Outcomes that the model learns from before it gives a score. */
const LESSONS_BEFORE_READY = 32;
/** The step shrinks as evidence grows, down to a floor that lets the model follow a changing market. */
const FIRST_STEP = 0.02;
const LEAST_STEP = 0.002;
const STEP_HALVES_AFTER = 150;
const WEIGHT_DECAY = 0.01;

interface LogisticState {
  readonly features: FeatureState;
  readonly volatility: ReturnType<typeof indicators.volatility.start>;
  /** The last one is the bias. */
  readonly weights: number[];
  lessons: number;
  /** The previous bar, waiting for its outcome. */
  pending: { inputs: number[]; pUp: number; close: number } | null;
  score: ModelScore;
}

/** Logistic regression by stochastic gradient descent. It scores each bar before it can know the outcome. */
export const logistic: Model<unknown, LogisticState> = {
  start: () => ({
    features: startFeatures(),
    volatility: indicators.volatility.start({ period: 64 }),
    weights: new Array<number>(FEATURE_COUNT + 1).fill(0),
    lessons: 0,
    pending: null,
    score: { ready: false, p_up: 0.5, position: 0, version: VERSION },
  }),

  step(state, bar) {
    if (!bar) return state.score;
    learn(state, bar);
    const volatility = indicators.volatility.step(state.volatility, bar);
    const features = scaledFeatures(state.features, bar);
    if (!features || volatility === null) return state.score;

    const inputs = [...features, 1];
    const logit = inputs.reduce((sum, input, index) => sum + input * (state.weights[index] ?? 0), 0);
    const pUp = 1 / (1 + Math.exp(-logit));
    state.pending = { inputs, pUp, close: bar.close };
    if (state.lessons >= LESSONS_BEFORE_READY) {
      state.score = { ready: true, p_up: pUp, position: positionFor(pUp, volatility), version: VERSION };
    }
    return state.score;
  },
};

function learn(state: LogisticState, bar: Bar): void {
  if (!state.pending) return;
  const { inputs, pUp, close } = state.pending;
  const error = Number(bar.close > close) - pUp;
  const step = Math.max(FIRST_STEP / (1 + state.lessons / STEP_HALVES_AFTER), LEAST_STEP);
  state.weights.forEach((weight, index) => {
    state.weights[index] = weight + step * (error * (inputs[index] ?? 0) - WEIGHT_DECAY * weight);
  });
  state.lessons += 1;
}
