export { MAX_SENTENCE_CHARS, readSentence } from "./sentence.ts";
