import type { Http } from "../http.ts";
import type { RequestOptions } from "../types.ts";
import type { AuditEntry, Usage } from "../wire.ts";

export class Account {
  /** @internal */
  constructor(private readonly http: Http) {}

  /** The limits, and what was used on each UTC day from `from` to `to`. By default the last 30 days. */
  usage({ signal, ...query }: RequestOptions & { readonly from?: string; readonly to?: string } = {}): Promise<Usage> {
    return this.http.send("GET", "/v1/usage", { signal, query });
  }

  /** Who changed what, newest first. Pages are fetched as the loop goes. */
  audit(options?: RequestOptions): AsyncGenerator<AuditEntry> {
    return this.http.pages("/v1/audit", options);
  }
}
