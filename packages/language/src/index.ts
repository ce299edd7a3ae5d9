export { readSentence } from "./sentence.ts";
