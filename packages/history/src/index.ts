export { csvLine } from "./export/csv.ts";
export { History } from "./history.ts";
export { candleChannelOf, type LiveName, RENEW_MS } from "./live/candle-channel.ts";
export { type MydpPath, namedInterval } from "./live/names.ts";
export { type Answer, gapOf } from "./past/answer.ts";
export type { Payer } from "./past/budget.ts";
export type { CandleAnswer } from "./past/candles.ts";
export { closedCandlesAt } from "./past/direct.ts";
export { contractOf, readSignal, type SignalAnswer } from "./signal.ts";
