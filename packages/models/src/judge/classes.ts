import type { ClassReport } from "@tickweave/spec";
import { logLoss } from "../heads.ts";
import { meanOf } from "../lists.ts";

const Z_95 = 1.96;
const CALIBRATION_BINS = 10;

/** One prediction of a choice, beside what came true and what the naive rules said. */
export interface Choice {
  readonly probabilities: readonly number[];
  /** How often each class came in training. */
  readonly prior: readonly number[];
  /** The latest outcome that was known when it was made. */
  readonly last: number | null;
  readonly truth: number;
}

function likeliest(probabilities: readonly number[]): number {
  return probabilities.indexOf(Math.max(...probabilities));
}

/** F1 is that of class 1 for two classes, and the mean over the classes for more. So is the Brier score, but summed. */
function marksOf(
  choices: readonly Choice[],
  read: (choice: Choice) => readonly number[],
): ClassReport["baselines"][string] {
  const calls = choices.map((choice) => ({ truth: choice.truth, given: read(choice), call: likeliest(read(choice)) }));
  const classes = calls[0]?.given.length === 2 ? [1] : [...(calls[0]?.given.keys() ?? [])];
  const f1Of = (k: number): number => {
    const either = meanOf(calls, ({ call, truth }) => Number(call === k) + Number(truth === k));
    return either && (2 * meanOf(calls, ({ call, truth }) => Number(call === k && truth === k))) / either;
  };
  return {
    accuracy: meanOf(calls, ({ call, truth }) => Number(call === truth)),
    f1: meanOf(classes, f1Of),
    log_loss: meanOf(calls, ({ given, truth }) => logLoss(given[truth])),
    brier: meanOf(calls, ({ given, truth }) =>
      classes.reduce((sum, k) => sum + ((given[k] ?? 0) - Number(truth === k)) ** 2, 0),
    ),
  };
}

/** Wilson's interval. */
function intervalOf(share: number, count: number): number[] {
  const pull = Z_95 ** 2 / count;
  const half = Z_95 * Math.sqrt((share * (1 - share) + pull / 4) / count);
  return [-half, half].map((side) => (share + pull / 2 + side) / (1 + pull));
}

function calibrationOf(choices: readonly Choice[]): ClassReport["calibration"] {
  const claims = choices
    .flatMap(({ probabilities, truth }) =>
      probabilities.map((p, k) => ({ p, came: Number(truth === k) })).slice(probabilities.length === 2 ? 1 : 0),
    )
    .sort((a, b) => a.p - b.p);
  const count = Math.min(CALIBRATION_BINS, Math.ceil(claims.length / 50));
  const bins = Array.from({ length: count }, (_, bin) => {
    const own = claims.slice(
      Math.floor((bin * claims.length) / count),
      Math.floor(((bin + 1) * claims.length) / count),
    );
    return { predicted: meanOf(own, ({ p }) => p), observed: meanOf(own, ({ came }) => came), samples: own.length };
  });
  return { error: meanOf(bins, ({ predicted, observed }) => Math.abs(predicted - observed)), bins };
}

/** A model beats the baselines when its whole interval is above each one's accuracy, and its log loss is lower too. */
export function judgeChoices(name: string, horizon: number, choices: readonly Choice[]): ClassReport {
  const sure = (pick: (last: number) => number): ClassReport["baselines"][string] => ({
    ...marksOf(choices, ({ last, prior }) =>
      prior.map((_, k) => Number(k === (last === null ? likeliest(prior) : pick(last)))),
    ),
    log_loss: null,
  });
  const marks = marksOf(choices, ({ probabilities }) => probabilities);
  const majority = marksOf(choices, ({ prior }) => prior);
  const lastClass = (choices[0]?.prior.length ?? 2) - 1;
  const baselines = { majority, persistence: sure((last) => last), reversal: sure((last) => lastClass - last) };
  const interval = intervalOf(marks.accuracy, choices.length / horizon);
  const isSurelyBetter = Object.values(baselines).every(({ accuracy }) => (interval[0] ?? 0) > accuracy);
  return {
    name,
    samples: choices.length,
    ...marks,
    accuracy_interval: interval,
    calibration: calibrationOf(choices),
    baselines,
    beats_baselines: isSurelyBetter && (marks.log_loss ?? 0) < (majority.log_loss ?? 0),
  };
}
