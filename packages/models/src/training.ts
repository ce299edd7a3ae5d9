import {
  type Comparison,
  type Definition,
  definitionOf,
  isoTime,
  type ModelCheckpoint,
  Problem,
  type Recipe,
} from "@tickweave/spec";
import { lossOf, type Targets } from "./heads.ts";
import { boundsOf, columnsOf, inputNames, scalerOf } from "./inputs.ts";
import { spreadOf } from "./judge/drift.ts";
import { type Graded, naiveOf, reportOf } from "./judge/report.ts";
import { headsOf, longestHorizon, type Target, targetsAt } from "./labels.ts";
import { LEARNERS, windowOf } from "./learners.ts";
import { meanOf } from "./lists.ts";
import type { Sample } from "./sampler.ts";
import { Scorer } from "./scorer.ts";
import type { Fitted } from "./trained.ts";

const FOLDS = 3;
const COST_BPS = 12;
/** The first fold trains on this share of the bars. */
const FIRST_SHARE = 0.5;
/** The end of each training range only chooses when to stop. */
const CHECK_SHARE = 0.15;
const LEAST_HELD_OUT = 50;

export type Progress = (share: number) => void;

/** A model cannot be trained yet, but more windows would do. */
export class TooFewBars extends Problem {}

/** The samples that a model needs. */
export function leastSamplesOf({ learners, label }: Definition): number {
  return 200 + 3 * windowOf(learners) + 8 * longestHorizon(headsOf(label));
}

/** One market's samples in time order, and the models that can be fitted to them. */
export class Course {
  private readonly definition: Definition;
  private readonly heads: readonly Target[];
  private readonly targets: readonly Targets[];
  private readonly usesSides: boolean;
  private readonly columns: readonly number[];
  /** The bars between a training range and what tests it, so that no label reaches across. */
  private readonly gap: number;

  constructor(
    private readonly recipe: Recipe,
    private readonly samples: readonly Sample[],
  ) {
    this.definition = definitionOf(recipe.model);
    this.heads = headsOf(this.definition.label);
    this.gap = longestHorizon(this.heads);
    const least = leastSamplesOf(this.definition);
    if (samples.length < least)
      throw new TooFewBars(
        "invalid_request",
        `There are ${samples.length} windows with every feature, and this model needs ${least}. The first 100 or so only warm the features up. Give it a longer history, or a shorter interval.`,
      );
    const marks = samples.map(({ mark }) => mark);
    this.targets = marks.map((_, at) => targetsAt(this.heads, marks, at));
    this.usesSides = samples.every(({ tradeBars }) => tradeBars > 0);
    this.columns = columnsOf(this.definition, this.usesSides);
  }

  private timeAt(index: number): string {
    return isoTime(this.samples[index]?.mark.ts ?? 0);
  }

  /** Nothing from bar `end` on has any part in it. */
  private async fit(end: number, progress: Progress): Promise<Fitted & Pick<ModelCheckpoint, "shares">> {
    const { recipe, definition, heads, columns, gap } = this;
    const rows = this.samples.slice(0, end - gap).map(({ row }) => row);
    const scaling = boundsOf(rows, columns);
    const inputs = rows.map(scalerOf(definition, columns, scaling));
    const checkFrom = Math.floor(rows.length * (1 - CHECK_SHARE));
    const { seed = 1, steps, cost_bps = COST_BPS } = recipe.model;
    const closeAt = (at: number): number => this.samples[at]?.mark.close ?? 1;
    const moves = rows.map((_, at) => closeAt(at + 1) / closeAt(at) - 1);
    const learners: Fitted["learners"] = [];
    for (const [index, type] of definition.learners.entries()) {
      const weights = await LEARNERS[type].fit({
        heads,
        inputs,
        targets: this.targets.slice(0, rows.length),
        fitTo: checkFrom - gap,
        checkFrom,
        steps,
        moves,
        cost: cost_bps / 10_000,
        seed: seed + index,
        progress: (share) => progress((index + share) / definition.learners.length),
      });
      learners.push({ type, weights });
    }
    const features = inputNames(definition);
    return {
      recipe,
      features,
      uses_sides: this.usesSides,
      scaling,
      shares: spreadOf(inputs),
      learners,
      trained_to: this.timeAt(end - 1),
    };
  }

  fitAll(): Promise<Fitted> {
    return this.fit(this.samples.length, () => {});
  }

  /** The predictions for the bars from `from` up to `to`, by the scorer that a stream has. */
  private predict(fitted: Fitted, from: number, to: number): Omit<Graded, "naive">[] {
    const scorer = new Scorer(this.definition);
    const first = Math.max(from - windowOf(this.definition.learners) + 1, 0);
    return this.samples.slice(first, to).flatMap((sample, offset) => {
      const { made } = scorer.step(sample, { fitted, version: 1 });
      const targets = this.targets[first + offset] ?? [];
      return made && first + offset >= from
        ? { prediction: made.prediction, targets, deviation: sample.mark.deviation }
        : [];
    });
  }

  /** Each fold is fitted on all that came before it, and tested on its own bars. */
  async walkForward(progress: Progress): Promise<{ folds: Fitted[]; graded: Graded[] }> {
    const { folds: count = FOLDS } = this.recipe.model;
    const { length } = this.samples;
    const edgeOf = (fold: number): number => Math.round(length * (FIRST_SHARE + ((1 - FIRST_SHARE) * fold) / count));
    const folds: Fitted[] = [];
    let graded: Graded[] = [];
    for (let fold = 0; fold < count; fold++) {
      const from = edgeOf(fold);
      const fitted = await this.fit(from, (share) => progress((fold + share) / count));
      const seen = this.samples.slice(0, from - this.gap);
      const naive = naiveOf(
        this.heads,
        seen.map(({ mark }, at) => ({ targets: this.targets[at] ?? [], deviation: mark.deviation })),
      );
      graded = graded.concat(this.predict(fitted, from, edgeOf(fold + 1)).map((each) => ({ ...each, naive })));
      folds.push(fitted);
    }
    return { folds, graded };
  }

  /** Half of the bars that `rival` has not seen are held out, up to a fifth of all. */
  private heldOutFor(rival: Fitted): number {
    const sinceMs = Date.parse(rival.trained_to);
    const unseen = this.samples.filter(({ mark }) => mark.ts > sinceMs).length;
    const count = Math.floor(Math.min(unseen / 2, this.samples.length / 5));
    return count >= LEAST_HELD_OUT + this.gap ? count : 0;
  }

  /** A checkpoint with its walk-forward report. Beside a rival, it is compared on the last bars, which neither has seen. */
  async train(
    progress: Progress,
    rival?: { readonly fitted: Fitted; readonly version: number },
  ): Promise<{ checkpoint: ModelCheckpoint; comparison: Comparison | null }> {
    const { folds = FOLDS } = this.recipe.model;
    const { graded } = await this.walkForward((share) => progress((share * folds) / (folds + 1)));
    const report = reportOf(this.heads, graded);
    if (!report) throw new TooFewBars("invalid_request", "No window could be tested. Give it a longer history.");
    const { length } = this.samples;
    const end = length - (rival ? this.heldOutFor(rival.fitted) : 0);
    const fitted = await this.fit(end, (share) => progress((folds + share) / (folds + 1)));
    const checkpoint: ModelCheckpoint = {
      format: "tickweave-model",
      format_version: 1,
      report,
      trained_from: this.timeAt(0),
      ...fitted,
    };
    if (!rival || end === length) return { checkpoint, comparison: null };
    const [loss = 0, theirs = 0] = [fitted, rival.fitted].map((each) =>
      meanOf(this.predict(each, end, length - this.gap), ({ prediction, targets }) =>
        lossOf(this.heads, prediction, targets),
      ),
    );
    // A rival that cannot score these bars has no loss, and loses.
    const their_loss = Number.isNaN(theirs) ? Number.MAX_VALUE : theirs;
    const samples = length - this.gap - end;
    return {
      checkpoint,
      comparison: { against: rival.version, samples, loss, their_loss, is_better: loss < their_loss },
    };
  }
}
