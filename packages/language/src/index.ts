export { Interpreter } from "./interpreter.ts";
export { type Reading, readSentence } from "./sentence.ts";
