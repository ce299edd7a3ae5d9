import { z } from "zod";
import { stepsOf } from "../fields.ts";
import { formatInterval } from "../interval.ts";
import { lineageOf, sourceOfIndicator } from "../parse-analytics.ts";
import { signalOptionsSchema } from "../signal-spec.ts";
import { intervalOf, type StreamSpec, streamSpecSchema } from "../stream-spec.ts";
import { definitionOf, LEARNER_TYPES, type ModelSpec, modelOptionsSchema } from "./definition.ts";
import { modelsReadBy } from "./order.ts";
import { reportSchema } from "./report.ts";

export const CANDLE_FIELDS: ReadonlySet<string> = new Set(
  "price_open price_high price_low price_close volume_sum".split(" "),
);

/** A model's options, with the part of a stream's spec that its inputs come from. */
export const recipeSchema = streamSpecSchema
  .pick({ bars: true, fill: true, indicators: true, models: true })
  .extend({
    model: modelOptionsSchema,
    symbols: z.array(z.string().max(80)).min(1).max(33).describe("The one that it is trained on comes first."),
    interval: z.string().max(20).optional(),
    signal: signalOptionsSchema.optional(),
  })
  .meta({ id: "Recipe" });
export type Recipe = z.output<typeof recipeSchema>;

const numbers = z.array(z.number());

export const checkpointSchema = z
  .object({
    format: z.literal("tickweave-model"),
    format_version: z.literal(1),
    recipe: recipeSchema,
    features: z.array(z.string().max(300)).max(200).describe("The name of each input."),
    uses_sides: z.boolean().describe("It was trained on trades. Otherwise it sees every window as a candle."),
    scaling: z.object({ least: numbers, most: numbers }).describe("Each input's range in training."),
    shares: z.array(z.object({ edges: numbers, shares: numbers })).describe("And how it was spread."),
    learners: z.array(z.object({ type: z.enum(LEARNER_TYPES), weights: z.record(z.string(), numbers) })).max(5),
    trained_from: z.iso.datetime({ offset: true }),
    trained_to: z.iso.datetime({ offset: true }),
    simulated: z.literal(true).optional(),
    report: reportSchema,
  })
  .meta({ id: "ModelCheckpoint" });
export type ModelCheckpoint = z.output<typeof checkpointSchema>;

type Part = Pick<StreamSpec, "indicators" | "models">;

/** The fields that a model reads, with those that the models behind it do. */
function fieldsBehind(models: readonly ModelSpec[]): string[] {
  return models.flatMap((model) => definitionOf(model).features.flatMap(({ field }) => field ?? []));
}

function modelsBehind(spec: Part, model: ModelSpec): Part["models"] {
  const names = new Set(modelsReadBy(model));
  for (const name of names) for (const next of modelsReadBy(spec.models[name] ?? {})) names.add(next);
  return Object.fromEntries(Object.entries(spec.models).filter(([name]) => names.has(name)));
}

/** What of `spec` a model needs, and no more, so that streams that differ elsewhere can share it. */
export function recipeOf(spec: StreamSpec, given: ModelSpec): Recipe {
  const { model_id: _, file: __, members: ___, ...options } = given;
  const models = modelsBehind(spec, given);
  const all = [given, ...Object.values(models)];
  const fields = fieldsBehind(all);
  const names = new Set(fields.map((on) => sourceOfIndicator({ on })));
  for (const name of names) for (const each of lineageOf(spec, name ?? "")) names.add(sourceOfIndicator(each));
  const others = all.flatMap((model) => definitionOf(model).features.flatMap(({ symbol }) => symbol ?? []));
  return {
    model: { ...options, type: definitionOf(given).type },
    symbols: [...new Set([...spec.symbols.slice(0, 1), ...others])],
    ...(spec.bars ? { bars: spec.bars } : { interval: formatInterval(intervalOf(spec)) }),
    fill: spec.fill,
    indicators: Object.fromEntries(Object.entries(spec.indicators).filter(([name]) => names.has(name))),
    models,
    ...(spec.signal && fields.some((field) => field.startsWith("signal.")) && { signal: spec.signal }),
  };
}

/** The first field that a recipe needs and candles lack. */
export function beyondCandles({ model, models, indicators }: Recipe): string | undefined {
  const fields = [
    ...fieldsBehind([model, ...Object.values(models)]),
    ...Object.values(indicators).flatMap(({ on }) => on ?? []),
  ];
  return fields.find(
    (field) => !CANDLE_FIELDS.has(field) && !/^(indicators|models|signal)$/.test(stepsOf(field)[0] ?? ""),
  );
}
