import { existsSync } from "node:fs";
import { cp, mkdir, mkdtemp, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { installRoot } from "@tickweave/disk";
import { openEmbeddedStore } from "@tickweave/store";

/** Creating a database takes seconds and copying one does not, so tests start from a copy of an empty one. */
export async function seedDataDir(dataDir: string) {
  const cache = join(installRoot(), "node_modules", ".cache");
  const template = join(cache, "tickweave-empty-database");
  if (!existsSync(template)) {
    await mkdir(cache, { recursive: true });
    const draft = await mkdtemp(`${template}-`);
    await (await openEmbeddedStore(draft, () => {})).close();
    await rename(draft, template).catch(() => rm(draft, { recursive: true }));
  }
  await cp(template, dataDir, { recursive: true });
  return dataDir;
}
