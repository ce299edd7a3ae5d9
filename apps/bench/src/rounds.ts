import type { Case, Figures } from "./case.ts";
import { Missing, Rig } from "./rig/rig.ts";

/** For each subject, its figures in each round, or the remedy for what it lacks. */
export type Results = ReadonlyMap<string, Figures[] | string>;

/** Runs each subject once in each round, so that a machine's slow spell falls on all of them. */
export async function runRounds(
  { trials, isUntimed }: Case,
  rounds: number,
  isTiny: boolean,
  progress: (line: string) => void,
): Promise<Results> {
  const results = new Map<string, Figures[] | string>(Object.keys(trials).map((subject) => [subject, []]));
  const runRound = async (round: number): Promise<void> => {
    for (const [subject, trial] of Object.entries(trials)) {
      const earlier = results.get(subject);
      if (!Array.isArray(earlier)) continue;
      try {
        earlier.push(await Rig.around(isTiny, trial));
        progress(
          `${subject}, round ${round}: ${JSON.stringify(earlier.at(-1), (_, value) => (typeof value === "number" ? Number(value.toPrecision(3)) : value))}`,
        );
      } catch (error) {
        if (!(error instanceof Missing)) throw error;
        results.set(subject, error.message);
      }
    }
  };
  const numbers = Array.from({ length: rounds }, (_, index) => index + 1);
  if (isUntimed) await Promise.all(numbers.map(runRound));
  else for (const round of numbers) await runRound(round);
  return results;
}
