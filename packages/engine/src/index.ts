export { CandleReplay } from "./candle-replay.ts";
export { resample } from "./candles.ts";
export { type Closed, Engine, type Intake } from "./engine.ts";
export type { Need } from "./enrich/enricher.ts";
export { SignalStages } from "./enrich/signal-stages.ts";
export { Replay } from "./replay.ts";
export { catchUp, cooled, cutsAlike, type SavedEngine } from "./saved.ts";
export { Tape, type TapeOptions } from "./tape.ts";
export { type Input, type Route, statusOf } from "./wiring.ts";
