import { cursorOf, parseStart, readPage } from "@tickweave/log";
import { eventPageSchema } from "@tickweave/spec";
import { z } from "zod";
import type { ApiOptions } from "../context.ts";
import { limitSchema } from "../paging.ts";
import type { Router } from "../router.ts";
import type { StreamDesk } from "../stream-desk.ts";

const query = z.strictObject({
  from: z.string().max(80).optional().describe("`now-60s`, epoch seconds, an ISO time, or `last`."),
  cursor: z.string().max(80).optional().describe("Gives the events after this one. It wins over `from`."),
  limit: limitSchema.describe("Without `from` and `cursor`, this many of the latest events."),
});

export function eventRoutes(router: Router, { log, history, clock, usage }: ApiOptions, desk: StreamDesk): void {
  router.tenant(
    "read",
    {
      method: "get",
      path: "/v1/streams/{id}/events",
      summary: "Read held events, oldest first",
      query,
      reply: eventPageSchema,
    },
    async (call) => {
      const stream = await desk.find(call);
      const start = parseStart(call.query, clock.now()) ?? "newest";
      const { events, next, gap } = await (stream.spec.record || stream.recordedSeq > 0
        ? history.events(stream.id, start, call.query.limit)
        : readPage(log.streams, stream.id, start, call.query.limit));
      const used = usage.of(stream.tenantId);
      used.deliveries += events.length;
      for (const event of events) used.bytes += event.length;
      // Events are passed on as they were stored, so they equal a socket's to the byte.
      const page = `{"events":[${events.join(",")}],"next_cursor":"${cursorOf(next)}","gap":${JSON.stringify(gap && { reason: gap })}}`;
      return call.c.body(page, 200, { "Content-Type": "application/json" });
    },
  );
}
