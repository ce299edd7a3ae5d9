import { withDeadline } from "@tickweave/clock";
import { Problem } from "@tickweave/spec";
import { z } from "zod";
import type { ApiOptions } from "../context.ts";
import type { Router } from "../router.ts";

const CHECK_DEADLINE_MS = 2000;

export function operationRoutes(router: Router, { store, log, clock, registry }: ApiOptions): void {
  // Anyone may ask, so callers share the check that is under way.
  let checking: Promise<string[]> | null = null;
  const check = async (): Promise<string[]> => {
    const pings = Object.entries({ "The database": store.ping(), "The event log": log.ping() });
    const down = await Promise.all(
      pings.map(([name, ping]) =>
        withDeadline(clock, CHECK_DEADLINE_MS, name, ping).then(
          () => [],
          () => [name],
        ),
      ),
    );
    checking = null;
    return down.flat();
  };

  router.open(
    {
      method: "get",
      path: "/health",
      summary: "Say that the process runs",
      reply: z.object({ status: z.literal("ok") }),
    },
    async () => ({ status: "ok" as const }),
  );

  router.open(
    {
      method: "get",
      path: "/ready",
      summary: "Say that the database and the event log answer",
      reply: z.object({ status: z.literal("ready") }),
    },
    async () => {
      checking ??= check();
      const down = await checking;
      if (down.length > 0)
        throw new Problem("unavailable", down.map((name) => `${name} does not answer.`).join(" "), {
          retryAfterSec: 2,
        });
      return { status: "ready" as const };
    },
  );

  router.admin(
    {
      method: "get",
      path: "/metrics",
      summary: "Get this process's Prometheus metrics",
      reply: z.string(),
      replyType: "text/plain",
    },
    async ({ c }) => c.body(await registry.metrics(), 200, { "Content-Type": registry.contentType }),
  );
}
