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
