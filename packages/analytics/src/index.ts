export { bucketSizeFor, type Consolidated, consolidate, heatmapOf } from "./book.ts";
export type { Bar, Indicator } from "./indicator.ts";
export { indicatorFor, indicators } from "./registry.ts";
export { isFull, meanOf, newRing, pushValue, type Ring, zScoreOf } from "./ring.ts";
export { sentimentOf } from "./sentiment/score.ts";
