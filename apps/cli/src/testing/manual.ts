import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { installRoot } from "@tickweave/disk";

export const PAGES = [
  "README.md",
  ...readdirSync(join(installRoot(), "docs"), { recursive: true })
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];

export function textOf(file: string) {
  return readFileSync(join(installRoot(), file), "utf8");
}

function fencesOf(page: string) {
  return [...textOf(page).matchAll(/^```(.+)\n([\s\S]*?)^```$/gm)].map(([, kind, text]) => [kind, text]);
}

/** The code blocks of a page whose fence says exactly `kind`. */
export function blocksOf(page: string, kind: string) {
  return fencesOf(page).flatMap(([its, text]) => (its === kind ? text : []));
}

/** The name and the text of each block whose fence names a file. */
export function filesOf(page: string) {
  return fencesOf(page).flatMap(([kind, text]) => (kind.includes(".") ? [[kind.split(" ")[1], text]] : []));
}
