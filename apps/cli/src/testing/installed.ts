import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { installRoot } from "@tickweave/disk";

/**
 * Lays the packed package out in `folder` as npm would. Its declared dependencies and the user's `others`, and no more,
 * are linked from the workspace, so no registry is needed. Gives the package's folder.
 */
export function installPacked(folder: string, others: string[] = []) {
  const root = installRoot();
  const home = join(folder, "node_modules", "tickweave");
  const link = (target: string, path: string) => {
    mkdirSync(dirname(path), { recursive: true });
    symlinkSync(target, path);
  };
  mkdirSync(home, { recursive: true });
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  // npm 10 runs `prepare` even with --ignore-scripts, and that would rebuild under the other tests. So a copy is packed.
  const copy = join(folder, "copy");
  const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  for (const path of [...manifest.files, "LICENSE", ".gitignore"])
    cpSync(join(root, path), join(copy, path), { recursive: true });
  writeFileSync(join(copy, "package.json"), JSON.stringify({ ...manifest, scripts: {} }));
  const [{ filename }] = JSON.parse(
    execFileSync("npm", ["pack", "--json", "--pack-destination", folder], { cwd: copy, encoding: "utf8" }),
  );
  execFileSync("tar", ["-xzf", join(folder, filename), "-C", home, "--strip-components=1"]);
  const { bin, dependencies } = manifest;
  for (const name of new Set([...Object.keys(dependencies), ...others]))
    link(join(root, "node_modules", name), join(folder, "node_modules", name));
  link(join(home, bin.tickweave), join(folder, "node_modules", ".bin", "tickweave"));
  link(join(root, "node_modules", ".bin", "esbuild"), join(folder, "node_modules", ".bin", "esbuild"));
  return home;
}
