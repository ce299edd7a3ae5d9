import {
  type Definition,
  driftOf,
  isoTime,
  type ModelCheckpoint,
  type ModelScore,
  type PredictionInfo,
  type TrackRecord,
  type Training,
} from "@tickweave/spec";
import type { Targets } from "../heads.ts";
import { inputNames } from "../inputs.ts";
import { headsOf, unitOf } from "../labels.ts";
import { meanOf } from "../lists.ts";
import { featureDriftOf } from "./drift.ts";
import { naiveOf, reportOf } from "./report.ts";

/** A live prediction, with as much of its outcome as is known. */
interface Stored {
  readonly ts: number;
  readonly deviation: number;
  readonly inputs: readonly number[];
  readonly prediction: readonly number[];
  readonly score: ModelScore;
  readonly targets: Targets | null;
}

function isCorrect({ score, targets }: Stored): boolean | null {
  return targets && Number(score.p_up > 0.5) === targets[0];
}

/** Returns are given as log returns. */
export function predictionsOf(
  definition: Definition,
  rows: readonly Stored[],
): Omit<PredictionInfo, "stream_id" | "symbol">[] {
  const heads = headsOf(definition.label);
  const names = definition.members.length > 0 ? definition.members : inputNames(definition);
  return rows.map((row) => {
    const outcomes = heads.map((head, at) => {
      const target = row.targets?.[at] ?? null;
      return [head.name, target && target * unitOf(head, row)];
    });
    return {
      ts: isoTime(row.ts),
      score: row.score,
      inputs: Object.fromEntries(row.inputs.map((value, at) => [names[at], value])),
      outcome: row.targets && Object.fromEntries(outcomes),
      correct: isCorrect(row),
    };
  });
}

/** Of one version's graded predictions. The baselines are fitted to the same outcomes, which can only flatter them. */
export function trackRecordOf(
  definition: Definition,
  rows: readonly Stored[],
  checkpoint: ModelCheckpoint | null,
): Omit<TrackRecord, "version"> {
  const heads = headsOf(definition.label);
  const outcomes = rows.map(({ prediction, deviation, targets }) => ({
    prediction,
    deviation,
    targets: targets ?? [],
  }));
  const naive = naiveOf(heads, outcomes);
  return {
    report: reportOf(
      heads,
      outcomes.map((outcome) => ({ ...outcome, naive })),
    ),
    feature_drift:
      checkpoint &&
      featureDriftOf(
        checkpoint,
        rows.map(({ inputs }) => inputs),
      ),
  };
}

/** Why a checkpoint should be trained again, by its latest graded predictions. */
export function driftIn(checkpoint: ModelCheckpoint, rows: readonly Stored[]): Training["cause"] | null {
  const drift = driftOf(checkpoint.recipe.model);
  if (!drift || rows.length < drift.window) return null;
  if (meanOf(rows, (row) => Number(isCorrect(row))) <= checkpoint.report.accuracy - drift.accuracy_drop)
    return "accuracy_drop";
  const moved = featureDriftOf(
    checkpoint,
    rows.map(({ inputs }) => inputs),
  );
  return moved && moved.kl > drift.kl ? "feature_drift" : null;
}
