export { type Recording, readRecording } from "./files/recording.ts";
export { textOf } from "./files/text.ts";
