import type { Http } from "../http.ts";
import type { RequestOptions } from "../types.ts";
import type { CreatedTenant, IssuedKey, NewKey, NewTenant, TenantChange, TenantInfo } from "../wire.ts";

function pathOf(tenantId: string): string {
  return `/v1/admin/tenants/${encodeURIComponent(tenantId)}`;
}

/** For the operator. These calls need the admin key. */
export class Tenants {
  /** @internal */
  constructor(private readonly http: Http) {}

  create(tenant: NewTenant, options?: RequestOptions): Promise<CreatedTenant> {
    return this.http.send("POST", "/v1/admin/tenants", { ...options, body: tenant });
  }

  list(options?: RequestOptions): Promise<TenantInfo[]> {
    return this.http.list("/v1/admin/tenants", options);
  }

  get(tenantId: string, options?: RequestOptions): Promise<TenantInfo> {
    return this.http.send("GET", pathOf(tenantId), options);
  }

  update(tenantId: string, change: TenantChange, options?: RequestOptions): Promise<TenantInfo> {
    return this.http.send("PATCH", pathOf(tenantId), { ...options, body: change, isRepeatable: true });
  }

  /** For a tenant that has lost its keys. */
  createKey(tenantId: string, key: NewKey = {}, options?: RequestOptions): Promise<IssuedKey> {
    return this.http.send("POST", `${pathOf(tenantId)}/keys`, { ...options, body: key });
  }

  /** Deletes the tenant with its keys, streams, events and usage. */
  async delete(tenantId: string, options?: RequestOptions): Promise<void> {
    await this.http.send("DELETE", pathOf(tenantId), options);
  }
}
