export { hashKey, isSameSecret, newApiKey, newId, newSecret } from "./api-key.ts";
export { ClientAddresses, isLoopback } from "./client-address.ts";
export { spendDaily } from "./daily-limit.ts";
export { countFailure } from "./failures.ts";
export { LastKnown } from "./last-known.ts";
export { isOwnRequest } from "./own-request.ts";
export { DEFAULT_PLAN, LOCAL_TENANT, OPERATOR_PLAN, Plans } from "./plans.ts";
export { type Grant, Tokens, tokenExpired } from "./tokens.ts";
export { Vault } from "./vault.ts";
