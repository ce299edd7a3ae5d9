export { CandleReplay } from "./candle-replay.ts";
export { resample } from "./candles.ts";
export { type Closed, Engine } from "./engine.ts";
export { Replay } from "./replay.ts";
export { catchUp, cutsAlike, type SavedEngine } from "./saved.ts";
export { Tape, type TapeOptions } from "./tape.ts";
export { type Input, type Route, statusOf } from "./wiring.ts";
