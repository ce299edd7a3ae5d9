import { sizeOf } from "../heads.ts";
import type { Learner, Lessons, Predictor, Weights } from "../learner.ts";
import { loadNetwork } from "./forward.ts";
import { ACTIONS, valueGraph, withPosition } from "./policy.ts";

/** Its weights lie beside the pivot model's, under names that start so. */
const PREFIX = "q:";

/** A bar's inputs, with the pivot model's outputs and its hidden layer. */
function stateOf(inputs: readonly number[], { outputs, hidden = [] }: ReturnType<Predictor>): number[] {
  return [...inputs, ...Array.from(outputs), ...Array.from(hidden)];
}

/** Deep Q-learning on top of a pivot model, which it trains first. */
export function dqn(pivot: Learner): Learner {
  return {
    window: pivot.window,
    async fit(lessons: Lessons): Promise<Weights> {
      const { inputs, heads, progress } = lessons;
      const weights = await pivot.fit({ ...lessons, progress: (share) => progress(share / 2) });
      const predict = pivot.load(weights, { inputs: inputs[0]?.length ?? 0, outputs: sizeOf(heads) });
      const states = inputs.map((row) => stateOf(row, predict(row)));
      const { learnValues } = await import("./q-learning.ts");
      const values = await learnValues({ ...lessons, inputs: states, progress: (share) => progress((1 + share) / 2) });
      return { ...weights, ...Object.fromEntries(Object.entries(values).map(([name, each]) => [PREFIX + name, each])) };
    },
    load(weights, shape): Predictor {
      const predict = pivot.load(weights, shape);
      const own = Object.entries(weights).flatMap(([name, each]) =>
        name.startsWith(PREFIX) ? [[name.slice(PREFIX.length), each] as const] : [],
      );
      const blank = new Array<number>(shape.inputs).fill(0);
      const valuesAt = loadNetwork(
        valueGraph(stateOf(blank, pivot.load(weights, shape)(blank)).length),
        Object.fromEntries(own),
      );
      return (inputs) => {
        const seen = predict(inputs);
        const state = stateOf(inputs, seen);
        return {
          ...seen,
          actionValues: ACTIONS.map((_, held) => Array.from(valuesAt(withPosition(state, held)).outputs)),
        };
      };
    },
  };
}
