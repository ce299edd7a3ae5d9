import { type AuditEntry, auditEntrySchema } from "@tickweave/spec";
import { z } from "zod";
import type { ApiOptions } from "../context.ts";
import { newestFirst, pageOf } from "../paging.ts";
import type { Call, Router } from "../router.ts";

export function auditRoutes(router: Router, { store }: ApiOptions): void {
  const auditOf = async (
    tenantId: string | null,
    { c, query: { limit, before } }: Call<z.output<typeof newestFirst>>,
  ): Promise<AuditEntry[]> => {
    const rows = pageOf(c, await store.audit.list(tenantId, { before, limit: limit + 1 }), limit, ({ id }) => ({
      before: id,
    }));
    return rows.map(({ id, at, tenantId, actor, action, target, requestId }) => ({
      id,
      at: at.toISOString(),
      tenant_id: tenantId,
      actor,
      action,
      target,
      request_id: requestId,
    }));
  };

  router.tenant(
    "read",
    {
      method: "get",
      path: "/v1/audit",
      summary: "List changes, newest first",
      query: newestFirst,
      reply: z.array(auditEntrySchema),
    },
    (call) => auditOf(call.caller.tenantId, call),
  );

  router.admin(
    {
      method: "get",
      path: "/v1/admin/audit",
      summary: "List every tenant's changes, newest first",
      query: newestFirst.extend({
        tenant_id: z
          .string()
          .regex(/^\w{1,64}$/)
          .optional(),
      }),
      reply: z.array(auditEntrySchema),
    },
    (call) => auditOf(call.query.tenant_id ?? null, call),
  );
}
