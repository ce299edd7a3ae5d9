#!/usr/bin/env node
import { messageOf } from "@tickweave/spec";
import { CommanderError } from "commander";
import { newProgram } from "./program.ts";

const BAD_INPUT = 2;

/** Errors of the server and of the SDK both have a `code`, and a status where they are about the input. */
function exitStatusOf(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : BAD_INPUT;
  const { status, code }: { status?: number; code?: unknown } = Object(error);
  const isExpected = typeof code === "string";
  process.stderr.write(`tickweave: ${isExpected || !(error instanceof Error) ? messageOf(error) : error.stack}\n`);
  return status === 400 || status === 413 || code === "invalid_setting" ? BAD_INPUT : 1;
}

// A reader that has gone, as after `| head`, is no failure. Commands see it as stdout no longer being writable.
process.stdout.on("error", (error) => {
  if (Object(error).code !== "EPIPE") process.exitCode = exitStatusOf(error);
});

try {
  await newProgram().parseAsync();
} catch (error) {
  process.exitCode = exitStatusOf(error);
}
// What is written to a pipe may still be queued, and a library's timer must not keep a finished command alive.
await Promise.all(
  [process.stdout, process.stderr].map((stream) => new Promise((resolve) => stream.write("", resolve))),
);
process.exit();
