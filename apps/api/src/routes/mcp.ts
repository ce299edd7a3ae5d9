import { Problem } from "@tickweave/spec";
import { z } from "zod";
import { MAX_BODY_BYTES, parseJson, readText } from "../body.ts";
import { bearerOf } from "../callers.ts";
import type { ApiOptions } from "../context.ts";
import type { Router } from "../router.ts";

const message = z.looseObject({ jsonrpc: z.literal("2.0") });

export function mcpRoutes(router: Router, { answerMcp, settings }: ApiOptions): void {
  for (const method of ["post", "get"] as const) {
    const isPost = method === "post";
    const summary = isPost ? "Call the MCP server" : "Answer 405, since the MCP server sends nothing unasked";
    router.tenant(
      "read",
      { method, path: "/mcp", summary, documentedBody: message, reply: message, isInternal: !isPost },
      async ({ c }) => {
        const origin = c.req.header("origin");
        if (origin !== undefined && ![origin, "*"].some((each) => settings.corsOrigins.includes(each)))
          throw new Problem("forbidden_origin", "A web page may call /mcp only from one of the server's cors_origins.");
        if (!isPost) return c.body(null, 405, { Allow: "POST" });
        const reply = await answerMcp(c.req.raw, parseJson(await readText(c.req.raw, MAX_BODY_BYTES)), bearerOf(c));
        return c.newResponse(reply.body, reply);
      },
    );
  }
}
