import { createReadStream, createWriteStream, existsSync } from "node:fs";
import { rename, rm } from "node:fs/promises";
import { createInterface } from "node:readline";
import { pipeline } from "node:stream/promises";
import type { Clock } from "@tickweave/clock";
import type { Log } from "../log.ts";
import { memoryLog } from "./memory-log.ts";
import type { Dump } from "./streams.ts";

/** One line for the version, then one for each log and inbox: all of it as one string could be too long for Node. */
function* linesOf({ version, logs, inboxes }: Dump): Generator<string> {
  yield `${JSON.stringify({ version })}\n`;
  for (const log of logs) yield `${JSON.stringify({ log })}\n`;
  for (const inbox of inboxes) yield `${JSON.stringify({ inbox })}\n`;
}

async function readDump(file: string): Promise<unknown> {
  const lines: { version?: unknown; log?: unknown; inbox?: unknown }[] = [];
  for await (const line of createInterface({ input: createReadStream(file) })) lines.push(JSON.parse(line));
  const logs = lines.map(({ log }) => log).filter(Boolean);
  return { version: lines[0]?.version, logs, inboxes: lines.map(({ inbox }) => inbox).filter(Boolean) };
}

/**
 * An in-process log that is saved to `file` when it closes, so that cursors outlive a restart. The file is removed once
 * read: after a crash it would bring back an old past, and clients must be told of the reset instead.
 */
export async function openSavedLog(clock: Clock, file: string, onUnreadable: (error: unknown) => void): Promise<Log> {
  const log = memoryLog(clock);
  if (existsSync(file)) {
    try {
      log.streams.load(await readDump(file));
      await rm(file);
    } catch (error) {
      await rename(file, `${file}.unreadable`);
      onUnreadable(error);
    }
  }
  return {
    ...log,
    async close() {
      await pipeline(linesOf(log.streams.dump()), createWriteStream(`${file}.partial`, { mode: 0o600 }));
      await rename(`${file}.partial`, file);
    },
  };
}
