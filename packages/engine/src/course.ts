import { Course, type Fitted, type Progress, type Sample, TooFewBars } from "@tickweave/models";
import {
  DEFAULT_TRAINING_BARS,
  definitionOf,
  inScoringOrder,
  needsCheckpoint,
  type PublishedEvent,
  type Recipe,
  recipeOf,
  type StreamSpec,
  stepsOf,
  valueAt,
} from "@tickweave/spec";
import type { ModelHost } from "./enrich/model-stages.ts";
import { unseenHost } from "./hosts.ts";
import { bareSpecOf, replayWindows } from "./window-replay.ts";

/** No name that a user gives starts so. */
const PUPIL = "_pupil";

/** What a model is trained on. */
export interface Tapes {
  /** The windows of the recipe's symbols, in time order. Their indicators and scores are not read. */
  readonly events: readonly PublishedEvent[];
  /** The checkpoints of the models that it reads, where those name one. */
  readonly given: ReadonlyMap<string, Fitted>;
}

/** A spec that works out all that a recipe's model reads. */
function specOf(recipe: Recipe): StreamSpec {
  const { fill, indicators, signal, models } = recipe;
  return { ...bareSpecOf(recipe), fill, indicators, signal, models };
}

/** The models that a recipe's model reads, and that must be trained before it. */
function untrainedIn({ models }: Recipe, given: Tapes["given"]): ReturnType<typeof inScoringOrder> {
  return inScoringOrder(models).filter(([name, model]) => needsCheckpoint(model) && !given.has(name));
}

function samplesOf(
  recipe: Recipe,
  events: readonly PublishedEvent[],
  folds: ReadonlyMap<string, readonly Fitted[]>,
): Sample[] {
  const spec = specOf({ ...recipe, models: { ...recipe.models, [PUPIL]: recipe.model } });
  const samples: Sample[] = [];
  const host: ModelHost = {
    ...unseenHost(folds),
    stepped: (name, symbol, sample) => name === PUPIL && symbol === recipe.symbols[0] && samples.push(sample),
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
  const spec = specOf(recipe);
  const untrained = untrainedIn(recipe, given);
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
  const first = untrainedIn(recipe, tapes.given).length > 0 ? 0.5 : 0;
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
