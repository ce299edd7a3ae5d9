export { MAX_CHECKPOINT_BYTES, parseCheckpoint } from "./checkpoint.ts";
export { type FeatureSet, featureSet } from "./features.ts";
export { FORECAST_HOURS, forecastOf, forecastRecordOf } from "./forecast.ts";
export { driftIn, predictionsOf, trackRecordOf } from "./judge/record.ts";
export { onnxOf } from "./networks/onnx.ts";
export { type Sample, type SamplerState, type Surroundings, sample, startSampler } from "./sampler.ts";
export { type Basis, forgetRecord, Scorer, type ScorerState, type Served, type Step } from "./scorer.ts";
export type { Fitted } from "./trained.ts";
export { Course, leastSamplesOf, type Progress, TooFewBars } from "./training.ts";
