import { LEXICON } from "./lexicon.ts";

const MAX_CHARS = 4000;
const LONGEST_PHRASE = 4;
const TOKEN = /[\p{L}\p{N}]+|\p{Extended_Pictographic}|[.,;:!?\n]/gu;
const NEGATION =
  /^(not|no|never|without|neither|nor|hardly|lacks?|cannot|(do|does|did|is|are|was|were|ai|ca|wo|would|could|should|has|have)nt)$/;
/** A negation reaches this many words, and never past the end of its clause. */
const NEGATED_WORDS = 4;
/** "Not good" is bad, and "not bad" is only a little good. */
const [NEGATED_PRAISE, NEGATED_BLAME] = [-0.8, -0.5];
/** What comes before "but" is mostly given up. */
const BEFORE_BUT = 0.5;
/** The total at which a score is about 0.7. */
const SCALE = 4;

function phraseAt(tokens: readonly string[], at: number): { weight: number; length: number } | null {
  for (let length = Math.min(LONGEST_PHRASE, tokens.length - at); length > 0; length--) {
    const weight = LEXICON.get(tokens.slice(at, at + length).join(" "));
    // A phrase of no weight, such as "gold standard", keeps its words from counting.
    if (weight || (weight === 0 && length > 1)) return { weight, length };
  }
  return null;
}

/** A heuristic for English posts about markets, from -1 to 1. It is 0 for a text with no word that it knows. */
export function sentimentOf(text: string): number {
  const tokens =
    text
      .slice(0, MAX_CHARS)
      .normalize("NFKC")
      .toLowerCase()
      .replace(/https?:\S+|[@$][a-z]\w*|['’]/g, "")
      .match(TOKEN) ?? [];
  let [total, sentence, negatedUntil] = [0, 0, 0];
  for (let at = 0; at < tokens.length; ) {
    const token = tokens[at] ?? "";
    const phrase = phraseAt(tokens, at);
    if (phrase)
      sentence += phrase.weight * (at >= negatedUntil ? 1 : phrase.weight > 0 ? NEGATED_PRAISE : NEGATED_BLAME);
    else if (NEGATION.test(token)) negatedUntil = at + 1 + NEGATED_WORDS;
    else if (/^([.,;:!?\n]|but)$/.test(token)) negatedUntil = 0;
    if (token === "but") sentence *= BEFORE_BUT;
    else if (/[.!?\n]/.test(token)) [total, sentence] = [total + sentence, 0];
    at += phrase?.length ?? 1;
  }
  total += sentence;
  return Math.round((total / Math.hypot(total, SCALE)) * 1e4) / 1e4 || 0;
}
