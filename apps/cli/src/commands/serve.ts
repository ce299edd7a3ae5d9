import { once } from "node:events";
import { systemClock } from "@tickweave/clock";
import type { Command } from "commander";
import { example } from "../flags/usage.ts";
import { loadSettings, type ServeFlags } from "../settings/load.ts";
import { stopSignal } from "../terminal/stop-signal.ts";

async function serve(flags: ServeFlags): Promise<void> {
  const signal = stopSignal();
  const settings = await loadSettings(flags, process.env);
  // The server's libraries take a while to load, and the other commands do without them.
  const [{ startServer }, { greeting }, { pino }] = await Promise.all([
    import("../server/server.ts"),
    import("../server/greeting.ts"),
    import("pino"),
  ]);
  const logger = pino(
    {
      level: settings.log_level,
      base: { pid: process.pid },
      formatters: { level: (level) => ({ level }) },
      timestamp: pino.stdTimeFunctions.isoTime,
    },
    process.stderr,
  );
  const server = await startServer(settings, { clock: systemClock, logger });
  process.stderr.write(greeting(settings, server));
  try {
    if (!signal.aborted) await Promise.race([once(signal, "abort"), server.failure]);
  } finally {
    await server.stop();
  }
}

export function addServe(program: Command): void {
  const command = program
    .command("serve")
    .description("run the server")
    .option("--host <host>", "the address to listen on (default: 127.0.0.1)")
    .option("--port <port>", "the API's port (default: 8000)")
    .option("--ws-port <port>", "the sockets' port (default: 8080)")
    .option("--data-dir <folder>", "where the database and credentials are kept (default: .tickweave)")
    .option("--config <file>", "a YAML or JSON file of settings")
    .option("--roles <roles>", "any of api,worker,broker (default: all)")
    .option("--demo", "use simulated data in place of every outside source")
    .option("--anonymous", "let a request with no key act as the local tenant (loopback only)")
    .action(serve);
  example(command, "tickweave serve --demo");
}
