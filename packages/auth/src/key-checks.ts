import { Problem, type Scope } from "@tickweave/spec";
import type { ApiKey, Tenant } from "@tickweave/store";

/** Undefined with no `Authorization` header, and empty when it holds no bearer token. */
export function bearerIn(header: string | undefined): string | undefined {
  return header === undefined ? undefined : (/^Bearer +(\S{1,512}) *$/i.exec(header)?.[1] ?? "");
}

/** A rotated key has its end in the future, and works until then. */
export function isRevoked({ revokedAt }: ApiKey, nowMs: number): boolean {
  return revokedAt !== null && revokedAt.getTime() <= nowMs;
}

/** Throws unless the tenant is active and the key has the scope. An anonymous caller has no key, and every scope. */
export function demandScope(tenant: Tenant, key: ApiKey | null, scope: Scope): void {
  if (tenant.suspended)
    throw new Problem("tenant_suspended", "This tenant is suspended. Ask the operator of the service.");
  if (key && !key.scopes.includes(scope))
    throw new Problem("missing_scope", `This key lacks the scope \`${scope}\`. Use one that has it.`);
}
