import type { ModelSpec } from "@tickweave/spec";
import { logistic } from "./logistic.ts";
import type { Model } from "./model.ts";

const models = { logistic } satisfies { [Spec in ModelSpec as Spec["type"]]: Model<Spec, unknown> };

export function modelFor(spec: ModelSpec): Model<unknown, unknown> {
  return models[spec.type];
}
