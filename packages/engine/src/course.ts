import { Course, type Fitted, type Progress, type Sample, type Served, TooFewBars } from "@tickweave/models";
import {
  DEFAULT_TRAINING_BARS,
  definitionOf,
  inScoringOrder,
  type ModelSpec,
  needsCheckpoint,
  type PublishedEvent,
  parseSpec,
  type Recipe,
  recipeOf,
  type StreamSpec,
  stepsOf,
  valueAt,
} from "@tickweave/spec";
import type { ModelHost } from "./enrich/model-stages.ts";
import { Pipeline, windowsOf } from "./pipeline.ts";

/** No name that a user gives starts so. */
const PUPIL = "_pupil";
const EVENTS_IN_A_PASS = 1000;

/** What a model is trained on. */
export interface Tapes {
  /** The windows of the recipe's symbols, in time order. Their indicators and scores are not read. */
  readonly events: readonly PublishedEvent[];
  /** The checkpoints of the models that it reads, where those name one. */
  readonly given: ReadonlyMap<string, Fitted>;
}

/** A spec that gives the windows that a recipe is trained on, and works nothing out. */
export function bareSpecOf({ symbols, bars, interval }: Pick<Recipe, "symbols" | "bars" | "interval">): StreamSpec {
  return parseSpec({ symbols, bars, interval });
}

/** Serves each model the one checkpoint. */
export function hostOf(checkpoints: ReadonlyMap<string, Fitted>, reason = "It has no checkpoint."): ModelHost {
  const served = new Map([...checkpoints].map(([name, fitted]) => [name, { fitted, version: 1 }]));
  return { served: (name) => served.get(name) ?? { reason } };
}

/** The latest of `folds` that has not seen the window. */
function unseen(folds: readonly Fitted[] = [], endMs: number): Served {
  const fitted = folds.findLast(({ trained_to }) => Date.parse(trained_to) < endMs);
  return fitted ? { fitted, version: 1 } : { reason: "It was trained on this window." };
}

function samplesOf(
  recipe: Recipe,
  events: readonly PublishedEvent[],
  folds: ReadonlyMap<string, readonly Fitted[]>,
): Sample[] {
  const { fill, indicators, signal, symbols } = recipe;
  const models: Record<string, ModelSpec> = { ...recipe.models, [PUPIL]: recipe.model };
  const spec = { ...bareSpecOf(recipe), fill, indicators, signal, models };
  const samples: Sample[] = [];
  const host: ModelHost = {
    ...unseenHost(folds),
    stepped: (name, symbol, sample) => name === PUPIL && symbol === symbols[0] && samples.push(sample),
  };
  let lacking = definitionOf(recipe.model).features.filter(({ field }) => field);
  for (const event of replayWindows(spec, events, host))
    lacking = lacking.filter(({ field = "" }) => valueAt(event, stepsOf(field)) === null);
  if (lacking[0] && events.length > 0)
    throw new TooFewBars(
      "invalid_request",
      `No window has ${lacking[0].field}. Train on data that has it, or remove that feature.`,
    );
  return samples;
}

/**
 * A recipe's samples, from the stages that a stream runs. A model that it reads gives only scores of windows that it
 * was not trained on, so one that has no checkpoint is first walked forward itself.
 */
async function courseOf(recipe: Recipe, { events, given }: Tapes, progress: Progress = () => {}): Promise<Course> {
  const folds = new Map([...given].map(([name, fitted]) => [name, [fitted]]));
  const { fill, indicators, signal, models } = recipe;
  const spec = { ...bareSpecOf(recipe), fill, indicators, signal, models };
  const untrained = inScoringOrder(models).filter(([name, model]) => needsCheckpoint(model) && !given.has(name));
  for (const [index, [name, model]] of untrained.entries()) {
    const own = recipeOf(spec, model);
    const course = new Course(own, samplesOf(own, events, folds));
    folds.set(name, (await course.walkForward((share) => progress((index + share) / untrained.length))).folds);
  }
  return new Course(recipe, samplesOf(recipe, events, folds));
}

/** A recipe's checkpoint. Beside a rival, it is compared with that on windows that neither has seen. */
export async function trainModel(
  recipe: Recipe,
  tapes: Tapes,
  progress: Progress,
  rival?: Parameters<Course["train"]>[1],
): ReturnType<Course["train"]> {
  const first = Object.entries(recipe.models).some(([name, model]) => needsCheckpoint(model) && !tapes.given.has(name))
    ? 0.5
    : 0;
  const course = await courseOf(recipe, tapes, (share) => progress(first * share));
  const { checkpoint, comparison } = await course.train((share) => progress(first + (1 - first) * share), rival);
  const isSimulated = tapes.events.some(({ quality }) => quality.simulated);
  return { checkpoint: isSimulated ? { ...checkpoint, simulated: true } : checkpoint, comparison };
}

/** A model fitted on the latest of the windows that end by `endMs`, with no report. */
export async function fitBefore(recipe: Recipe, { events, given }: Tapes, endMs: number): Promise<Fitted> {
  const count = (recipe.model.bars ?? DEFAULT_TRAINING_BARS) * recipe.symbols.length;
  const seen = events.filter(
    ({ symbol, window_end }) => Date.parse(window_end) <= endMs && recipe.symbols.includes(symbol),
  );
  return (await courseOf(recipe, { events: seen.slice(-count), given })).fitAll();
}

/** Serves each model the latest of its checkpoints that has not seen the window. */
export function unseenHost(folds: ReadonlyMap<string, readonly Fitted[]>): ModelHost {
  return { served: (name, endMs) => unseen(folds.get(name), endMs) };
}

/** A spec's events from bare windows, which are left as they are. */
export function* replayWindows(
  spec: StreamSpec,
  events: readonly PublishedEvent[],
  host: ModelHost,
): Generator<PublishedEvent> {
  const pipeline = new Pipeline(spec, host);
  for (let from = 0, to = 0; from < events.length; from = to) {
    to = from + EVENTS_IN_A_PASS;
    while (to < events.length && events[to]?.ts === events[to - 1]?.ts) to++;
    for (const { event } of pipeline.pass(windowsOf(spec, events.slice(from, to)))) yield event;
  }
}
