import type { LearnerType } from "@tickweave/spec";
import { gbt } from "./gbt/gbt.ts";
import type { Learner } from "./learner.ts";
import { ARCHITECTURES, type NetworkType } from "./networks/architectures.ts";
import { dqn } from "./networks/dqn.ts";
import { loadNetwork } from "./networks/forward.ts";

function network(type: NetworkType): Learner {
  const graphOf = ARCHITECTURES[type];
  return {
    window: graphOf({ inputs: 1, outputs: 1 }).window,
    // TensorFlow.js is loaded by training alone.
    fit: async (lessons) => (await import("./networks/descent.ts")).descend(graphOf, lessons),
    load: (weights, shape) => loadNetwork(graphOf(shape), weights),
  };
}

export const LEARNERS: Readonly<Record<LearnerType, Learner>> = {
  logistic: network("logistic"),
  gbt,
  mlp: network("mlp"),
  tcn: network("tcn"),
  lstm: network("lstm"),
  tft: network("tft"),
  pivot_cnn: network("pivot_cnn"),
  dqn: dqn(network("pivot_cnn")),
};

/** The bars that a model of these learners looks at. */
export function windowOf(types: readonly LearnerType[]): number {
  return Math.max(1, ...types.map((type) => LEARNERS[type].window));
}
