import { isoTime, type Limits, type Usage, usageSchema } from "@tickweave/spec";
import { z } from "zod";
import type { ApiOptions } from "../context.ts";
import { notFound, type Router } from "../router.ts";

const DEFAULT_SPAN_MS = 30 * 86_400_000;

const day = z.iso
  .date("Give a UTC date, like 2026-01-31.")
  .refine((text) => text >= "1970", "Give a date from 1970 on.");
const days = z.strictObject({
  from: day.optional().describe("Default: 30 days before `to`."),
  to: day.optional().describe("Included. Default: today."),
});

export function usageRoutes(router: Router, { store, clock, plans, usage }: ApiOptions): void {
  const usageOf = async (tenantId: string, limits: Limits, query: z.output<typeof days>): Promise<Usage> => {
    const to = query.to ?? isoTime(clock.now()).slice(0, 10);
    await usage.flush(clock.now());
    const rows = await store.usage.days(
      tenantId,
      query.from ?? isoTime(Date.parse(to) - DEFAULT_SPAN_MS).slice(0, 10),
      to,
    );
    return {
      limits,
      days: rows.map(({ day, streamSeconds, events, deliveries, bytes, llmTokens }) => ({
        day,
        stream_seconds: Math.round(streamSeconds * 1000) / 1000,
        events,
        deliveries,
        bytes,
        llm_tokens: llmTokens,
      })),
    };
  };

  router.tenant(
    "read",
    { method: "get", path: "/v1/usage", summary: "Get the limits, and usage by day", query: days, reply: usageSchema },
    ({ caller, query }) => usageOf(caller.tenantId, caller.limits, query),
  );

  router.admin(
    {
      method: "get",
      path: "/v1/admin/tenants/{id}/usage",
      summary: "Get a tenant's usage by day",
      query: days,
      reply: usageSchema,
    },
    async ({ id, query }) => {
      const tenant = await store.tenants.get(id);
      if (!tenant) throw notFound("tenant");
      return usageOf(id, plans.limitsOf(tenant), query);
    },
  );
}
