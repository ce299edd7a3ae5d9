import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

/** The folder that holds `drizzle` and `dist`, whether this code runs from the sources or from the bundle. */
export function installRoot(): string {
  let folder = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(folder, "drizzle", "meta"))) {
    if (folder === dirname(folder)) throw new Error("The drizzle folder is missing. Install Tickweave again.");
    folder = dirname(folder);
  }
  return folder;
}
