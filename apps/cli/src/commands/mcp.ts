import { once } from "node:events";
import { Tickweave } from "@tickweave/sdk";
import type { Command } from "commander";
import { example, type RemoteFlags, URL_HELP } from "../flags/usage.ts";
import { stopSignal } from "../terminal/stop-signal.ts";
import { VERSION } from "../version.ts";

async function mcp({ url }: RemoteFlags): Promise<void> {
  const { serveMcpOnStdio } = await import("@tickweave/agent");
  const server = serveMcpOnStdio(new Tickweave({ url }), VERSION);
  await Promise.race([once(process.stdin, "close"), once(process.stdin, "end"), once(stopSignal(), "abort")]);
  await server.close();
}

export function addMcp(program: Command): void {
  const command = program
    .command("mcp")
    .description("serve a running server's tools to an AI agent, by MCP on stdio")
    .option("--url <url>", URL_HELP)
    .action(mcp);
  example(command, "tickweave mcp --url http://127.0.0.1:8000");
}
