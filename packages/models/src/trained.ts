import { type Definition, definitionOf, type ModelCheckpoint } from "@tickweave/spec";
import { predictionOf, sizeOf } from "./heads.ts";
import { columnsOf, inputNames, scalerOf } from "./inputs.ts";
import { headsOf, type Target } from "./labels.ts";
import type { Outputs, Predictor } from "./learner.ts";
import { LEARNERS, windowOf } from "./learners.ts";
import type { Row } from "./sampler.ts";

/** The part of a checkpoint that scoring needs. */
export type Fitted = Pick<
  ModelCheckpoint,
  "recipe" | "features" | "uses_sides" | "scaling" | "learners" | "trained_to"
>;

export interface Opinion extends Omit<Outputs, "outputs"> {
  readonly name: string;
  readonly prediction: number[];
}

/** A checkpoint at work on one series of rows. */
export class Trained {
  readonly definition: Definition;
  readonly window: number;
  readonly trainedToMs: number;
  readonly scale: (row: Row) => number[];
  private readonly heads: readonly Target[];
  private readonly predictors: readonly (readonly [name: string, predict: Predictor])[];

  /** Throws where the checkpoint is not what its own recipe makes. */
  constructor(readonly fitted: Fitted) {
    const definition = definitionOf(fitted.recipe.model);
    const names = inputNames(definition);
    const other = names.findIndex((name, at) => name !== fitted.features[at]);
    if (other >= 0 || names.length !== fitted.features.length)
      throw new RangeError(`its feature ${fitted.features.at(other) ?? "list"} is not ${names.at(other)}`);
    if (String(fitted.learners.map(({ type }) => type)) !== String(definition.learners))
      throw new RangeError(`its weights are not those of ${definition.learners.join(", ")}`);
    if (fitted.scaling.least.length !== names.length || fitted.scaling.most.length !== names.length)
      throw new RangeError(`its scaling does not have the range of each of its ${names.length} features`);
    this.definition = definition;
    this.heads = headsOf(definition.label);
    this.window = windowOf(definition.learners);
    this.trainedToMs = Date.parse(fitted.trained_to);
    this.scale = scalerOf(definition, columnsOf(definition, fitted.uses_sides), fitted.scaling);
    const shape = { inputs: names.length, outputs: sizeOf(this.heads) };
    this.predictors = fitted.learners.map(({ type, weights }, at) => [
      definition.learners.indexOf(type) === at ? type : `${type}_${at + 1}`,
      LEARNERS[type].load(weights, shape),
    ]);
  }

  /** Each learner's opinion, which is good once it has had `window` bars. */
  next(inputs: readonly number[]): Opinion[] {
    return this.predictors.map(([name, predict]) => {
      const { outputs, ...rest } = predict(inputs);
      return { name, prediction: predictionOf(this.heads, Array.from(outputs)), ...rest };
    });
  }
}
