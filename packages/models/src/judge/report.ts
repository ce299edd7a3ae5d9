import type { ClassReport, ModelReport, RangeReport } from "@tickweave/spec";
import { type Head, partOf, predictionOf, priorOf, probabilitiesOf, type Targets, weightOf } from "../heads.ts";
import { unitOf } from "../labels.ts";
import { judgeChoices } from "./classes.ts";
import { judgeRanges } from "./ranges.ts";

/** An outcome, and the deviation that its units rest on. */
export interface Outcome {
  readonly targets: Targets;
  readonly deviation: number;
}

export interface Graded extends Outcome {
  readonly prediction: readonly number[];
  /** From `naiveOf`. */
  readonly naive: readonly number[];
}

/** The prediction of a model that knows only these outcomes. Its quantiles are plain returns, of one width for ever. */
export function naiveOf(heads: readonly Head[], outcomes: readonly Outcome[]): number[] {
  const plain = outcomes.map((outcome) =>
    heads.map((head, index) => {
      const target = outcome.targets[index] ?? null;
      return target && target * unitOf(head, outcome);
    }),
  );
  return predictionOf(heads, priorOf(heads, plain));
}

function judgeHead(head: Head, index: number, graded: readonly Graded[]): ClassReport | RangeReport | null {
  const known = graded.flatMap((each, at) => {
    const truth = each.targets[index] ?? null;
    return truth === null ? [] : { ...each, truth, last: graded[at - head.horizon]?.targets[index] ?? null };
  });
  if (known.length === 0) return null;
  if (head.kind === "classes") {
    const choices = known.map(({ prediction, naive, truth, last }) => {
      return { probabilities: probabilitiesOf(head, prediction), prior: probabilitiesOf(head, naive), truth, last };
    });
    return judgeChoices(head.name, head.horizon, choices);
  }
  const ranges = known.map((each) => {
    const unit = unitOf(head, each);
    const quantiles = partOf(head, each.prediction).map((units) => units * unit);
    return { quantiles, constant: partOf(head, each.naive), truth: each.truth * unit };
  });
  return judgeRanges(head.name, head.horizon, head.levels, ranges);
}

export function percent(share: number | undefined): string {
  return `${(100 * (share ?? 0)).toFixed(1)}%`;
}

function verdictOf(up: ClassReport, others: readonly (ClassReport | RangeReport)[]): string {
  const [name, best] = Object.entries(up.baselines).sort(([, a], [, b]) => b.accuracy - a.accuracy)[0] ?? [];
  const [low, high] = up.accuracy_interval.map(percent);
  const figures = `its accuracy is ${percent(up.accuracy)} (${low} to ${high}), against ${percent(best?.accuracy)} for ${name}`;
  const listed = (beats: boolean): string =>
    others.flatMap((other) => (other.beats_baselines === beats ? other.name : [])).join(", ");
  return [
    `On direction it ${up.beats_baselines ? "beats" : "does not beat"} the naive baselines: ${figures}.`,
    listed(true) && `It beats them on ${listed(true)}.`,
    listed(false) && `It does not beat them on ${listed(false)}.`,
  ]
    .filter(Boolean)
    .join(" ");
}

function savingOf(report: ClassReport | RangeReport): number {
  const [own, naive] =
    "pinball" in report
      ? [report.pinball, report.baselines.constant.pinball]
      : [report.log_loss, report.baselines.majority?.log_loss];
  return naive ? 1 - (own ?? 0) / naive : 0;
}

/** For predictions of one market in time order. Null where none has an outcome. */
export function reportOf(heads: readonly Head[], graded: readonly Graded[]): ModelReport | null {
  const reports = heads.map((head, index) => judgeHead(head, index, graded));
  const [up, ...others] = reports.filter((report) => report !== null);
  if (!up || !("accuracy" in up)) return null;
  const { name: _, ...direction } = up;
  const skill = reports.reduce(
    (sum, report, index) => sum + (report ? weightOf(heads, index) * savingOf(report) : 0),
    0,
  );
  return {
    verdict: verdictOf(up, others),
    ...direction,
    skill: skill / Math.min(heads.length, 2),
    classes: others.filter((report) => "accuracy" in report),
    ranges: others.filter((report) => "pinball" in report),
  };
}
