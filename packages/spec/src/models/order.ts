import { stepsOf } from "../fields.ts";
import { definitionOf, type ModelSpec } from "./definition.ts";

/** The names of the models whose scores a model reads. */
export function modelsReadBy(model: ModelSpec): string[] {
  const { features, members } = definitionOf(model);
  const read = features
    .map(({ field = "" }) => stepsOf(field))
    .flatMap(([group, name]) => (group === "models" && name) || []);
  return [...read, ...members];
}

/** Each model after those that it reads. Those in a circle, or behind one, are left out. */
export function inScoringOrder(models: Readonly<Record<string, ModelSpec>>): [name: string, model: ModelSpec][] {
  const ordered = new Map<string, ModelSpec>();
  const entries = Object.entries(models);
  const isMet = (name: string): boolean => ordered.has(name) || !Object.hasOwn(models, name);
  for (const _ of entries)
    for (const [name, model] of entries) if (modelsReadBy(model).every(isMet)) ordered.set(name, model);
  return [...ordered];
}
