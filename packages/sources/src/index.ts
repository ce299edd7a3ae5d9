export { demoSources } from "./demo/demo.ts";
export { liveSources } from "./live.ts";
export type { Feed, FeedRequest, Sources } from "./source.ts";
