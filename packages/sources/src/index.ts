export { Account, type OrderRequest, type OrderState, Refusal } from "./ccxt/account.ts";
export { demoSources } from "./demo/demo.ts";
export { LiveSources } from "./live.ts";
export { type Market, OffGrid } from "./market.ts";
export type { Feed, FeedRequest, MarketRequest, Sources } from "./source.ts";
export { tapeOptionsOf } from "./tape-options.ts";
export { EgressGuard, ForbiddenAddress } from "./transport/egress.ts";
export { retryAfterMs } from "./transport/failure.ts";
