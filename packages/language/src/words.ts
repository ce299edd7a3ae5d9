export interface Word {
  /** As it was typed. */
  readonly text: string;
  readonly lower: string;
}

/** A socket's address and a quotation are one word each. A run of letters and digits may hold the marks of a pair, a decimal or a compound. Any other mark stands alone. */
const WORD =
  /wss?:\/\/\S*[^\s,.;]|["“][^"“”]{1,80}["”]|\$?[\p{L}\p{N}]+(?:(?:[./:_'’-]|,(?=\d{3}\b))[\p{L}\p{N}]+)*|\.\d+[a-z]*|\S/giu;

export function wordsOf(sentence: string): Word[] {
  return (
    sentence
      .normalize("NFKC")
      .replace(/^\s*["“]([^"“”]*)["”]\s*$/, "$1")
      .match(WORD) ?? []
  ).map((text) => ({
    text,
    lower: text.toLowerCase().replace("’", "'"),
  }));
}

export function wordSet(words: string): ReadonlySet<string> {
  return new Set(words.split(/\s+/));
}

export interface PhraseTable<Meaning> {
  readonly phrases: readonly string[];
  /** The longest phrase that `words` begin with, and how many of them it takes. */
  read(words: readonly Word[]): [Meaning, number] | null;
}

/** Each row has phrases with commas between them, and what they mean. */
export function phraseTable<Meaning>(rows: readonly (readonly [string, Meaning])[]): PhraseTable<Meaning> {
  const meanings = new Map(rows.flatMap(([phrases, meaning]) => phrases.split(",").map((each) => [each, meaning])));
  const longest = Math.max(...[...meanings.keys()].map((phrase) => phrase.split(" ").length));
  return {
    phrases: [...meanings.keys()],
    read(words) {
      const lowers = words.slice(0, longest).map(({ lower }) => lower);
      for (let length = lowers.length; length > 0; length--) {
        const meaning = meanings.get(lowers.slice(0, length).join(" "));
        if (meaning) return [meaning, length];
      }
      return null;
    },
  };
}
