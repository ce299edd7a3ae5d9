import { distance } from "fastest-levenshtein";

const LONGEST_WORD = 64;

/** Up to `count` candidates that look like `word`, nearest first. Letter case does not count. */
export function nearest(
  word: string,
  candidates: Iterable<string>,
  count = 1,
  maxEdits = editsAllowed(word),
): string[] {
  const wanted = word.slice(0, LONGEST_WORD).toLowerCase();
  return [...candidates]
    .map((candidate) => ({ candidate, edits: editsBetween(wanted, candidate.toLowerCase()) }))
    .filter(({ edits }) => edits <= maxEdits)
    .sort((a, b) => a.edits - b.edits)
    .slice(0, count)
    .map(({ candidate }) => candidate);
}

function editsAllowed(word: string): number {
  return Math.max(1, Math.floor(Math.min(word.length, LONGEST_WORD) / 3));
}

/** The same letters in another order, the commonest slip, count as half an edit less than they would. */
function editsBetween(a: string, b: string): number {
  const edits = distance(a, b);
  return edits === 2 && [...a].sort().join() === [...b].sort().join() ? 0.5 : edits;
}

/** ` Did you mean "x"?`, or nothing when no candidate is near. */
export function didYouMean(word: string, candidates: Iterable<string>): string {
  const [best] = nearest(word, candidates);
  return best === undefined ? "" : ` Did you mean ${quote(best)}?`;
}

/** A user's text as it appears in a message: quoted, escaped and cut short. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text);
}
