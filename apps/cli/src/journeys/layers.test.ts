import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { installRoot } from "@tickweave/disk";
import { launch, scratchFolder } from "@tickweave/testkit";
import { expect, it } from "vitest";

const cwd = scratchFolder();

it("the import rules see TypeScript, and fail on each import that points the wrong way", async () => {
  const files = {
    "apps/api/src/a.ts": 'import type { B } from "../../broker/src/b.ts";\nimport "../../../packages/spec/src/d.ts";',
    "apps/broker/src/b.ts": "export type B = string;",
    "packages/engine/src/c.ts": 'import "../../../apps/broker/src/b.ts";\nimport "node:fs";',
    "packages/spec/src/d.ts": "export const d: number = 1;",
  };
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, path)), { recursive: true });
    writeFileSync(join(cwd, path), text);
  }
  cpSync(join(installRoot(), ".dependency-cruiser.mjs"), join(cwd, ".dependency-cruiser.mjs"));
  const { status, stdout } = await launch(join(installRoot(), "node_modules/.bin/depcruise"), ["apps", "packages"], {
    cwd,
  }).ended;
  expect(status).toBe(3);
  expect(stdout).toContain("imports-point-down: apps/api/src/a.ts → apps/broker/src/b.ts");
  expect(stdout).toContain("imports-point-down: packages/engine/src/c.ts → apps/broker/src/b.ts");
  expect(stdout).toContain("pure-packages-do-no-io: packages/engine/src/c.ts → fs");
});
