import type { Definition, ModelScore } from "@tickweave/spec";
import { logLoss, softmax } from "./heads.ts";
import { keepLast } from "./lists.ts";

export interface Vote {
  readonly name: string;
  readonly prediction: readonly number[];
  /** Its buy score less its sell score. */
  readonly lean: number;
}

export interface EnsembleState {
  /** For each of the last outcomes, each member's log loss. */
  readonly losses: number[][];
  readonly leans: number[];
}

export function leanOf({ p_up, p_high, p_low }: Pick<ModelScore, "p_up" | "p_high" | "p_low">): number {
  return (p_high ?? p_up) - (p_low ?? 1 - p_up);
}

export function gradeMembers(
  { losses }: EnsembleState,
  { method, window }: Definition,
  pUps: readonly number[],
  isUp: boolean,
): void {
  if (method === "gate")
    keepLast(
      losses,
      pUps.map((pUp) => logLoss(isUp ? pUp : 1 - pUp)),
      window,
    );
}

/** A gate weighs each member by the likelihood that it gave to the last outcomes. */
export function combine(
  { losses, leans }: EnsembleState,
  { method, window }: Definition,
  votes: readonly Vote[],
): { prediction: number[]; extras: Pick<ModelScore, "score" | "member_weights"> } {
  const weights = softmax(votes.map((_, member) => -losses.reduce((sum, row) => sum + (row[member] ?? 0), 0)));
  const mean = (read: (vote: Vote) => number | undefined): number =>
    votes.reduce((sum, vote, member) => sum + (weights[member] ?? 0) * (read(vote) ?? 0), 0);
  const prediction = (votes[0]?.prediction ?? []).map((_, at) => mean((vote) => vote.prediction[at]));
  if (method === "average") return { prediction, extras: {} };
  if (method === "gate") {
    const member_weights = Object.fromEntries(votes.map(({ name }, member) => [name, weights[member] ?? 0]));
    return { prediction, extras: { member_weights } };
  }
  keepLast(
    leans,
    mean(({ lean }) => lean),
    window,
  );
  return { prediction, extras: { score: leans.reduce((sum, lean) => sum + lean) / leans.length } };
}
