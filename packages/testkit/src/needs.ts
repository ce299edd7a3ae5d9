import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeEach } from "vitest";

/** Skips the tests of the current suite, with the reason, unless `isThere`. Gives `isThere`. */
export function needs(isThere: boolean, reason: string): boolean {
  beforeEach(({ skip }) => skip(!isThere, reason));
  return isThere;
}

/** A folder that is removed when the current suite ends. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "tickweave-test-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
