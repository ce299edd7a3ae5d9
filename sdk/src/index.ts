export { type ClientOptions, Tickweave } from "./client.ts";
export {
  AuthenticationError,
  BadRequestError,
  ConflictError,
  ConnectionError,
  GapError,
  NotFoundError,
  PermissionDeniedError,
  RateLimitError,
  ServerError,
  TickweaveError,
} from "./errors.ts";
export { type ListenOptions, listen } from "./listen.ts";
export type { Gap, SubscribeOptions } from "./live/subscription.ts";
export type { EventOf, RequestOptions, Stream, StreamRef, StreamSpec } from "./types.ts";
export type {
  AuditEntry,
  CreatedTenant,
  EventPage,
  Heatmap,
  IngestResult,
  IssuedKey,
  KeyInfo,
  ModelScore,
  ParsedSentence,
  PushedRecord,
  StreamDetail,
  StreamMetrics,
  StreamSummary,
  TenantInfo,
  TokenGrant,
  Usage,
  WindowEvent,
} from "./wire.ts";
