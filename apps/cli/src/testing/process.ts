import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { installRoot } from "@tickweave/store";
import { endProcess, until } from "@tickweave/testkit";

const COMMAND = join(installRoot(), "dist", "tickweave.js");

/** Starts a program with none of this machine's settings in its environment, and keeps what it prints. */
export function launch(program: string, words: string[], { cwd = undefined, env = {} } = {}) {
  const child = spawn(program, words, {
    cwd,
    env: { PATH: process.env.PATH, ...env },
    stdio: ["ignore", "pipe", "pipe"],
  });
  const launched = {
    child,
    stdout: "",
    stderr: "",
    lines: () => launched.stdout.split("\n").slice(0, -1),
    ended: once(child, "close").then(([status]) => ({ status, stdout: launched.stdout, stderr: launched.stderr })),
    end: (signal: NodeJS.Signals = "SIGTERM") => endProcess(child, signal).then(() => launched.ended),
  };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text) => {
      launched[name] += text;
    });
  }
  return launched;
}

/** The built command. */
export function tickweave(words: string[], options = {}) {
  return launch(process.execPath, [COMMAND, ...words], options);
}

/** Waits for the start-up message of a server, and gives the addresses in it. */
export async function greeted(server: ReturnType<typeof launch>) {
  await until(
    "the server to start",
    () => server.child.exitCode !== null || server.stderr.includes("Tickweave is running"),
    60_000,
  );
  const url = /(?:API|Health) +(http:\/\/[^/\s]+)/.exec(server.stderr)?.[1];
  if (!url) throw new Error(server.stderr);
  return Object.assign(server, { url, wsUrl: /Sockets +(\S+)/.exec(server.stderr)?.[1] });
}

export function serve(words: string[], options = {}) {
  return greeted(tickweave(["serve", "--port", "0", "--ws-port", "0", ...words], options));
}
