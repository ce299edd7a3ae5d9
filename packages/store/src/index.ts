export type { AuditRow, Author } from "./audit.ts";
export type { StreamAccess, WantedStream } from "./fleet.ts";
export { installRoot } from "./install-root.ts";
export type { ApiKey } from "./keys.ts";
export { openEmbeddedStore, openPostgresStore, type Store } from "./store.ts";
export type { Stream } from "./streams.ts";
export type { NewKey, Tenant } from "./tenants.ts";
export { UsageMeter } from "./usage.ts";
