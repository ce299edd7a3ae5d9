import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { installRoot } from "@tickweave/store";

export const PAGES = [
  "README.md",
  ...readdirSync(join(installRoot(), "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];

export function textOf(file: string) {
  return readFileSync(join(installRoot(), file), "utf8");
}

/** The code blocks of a page whose fence says exactly `kind`. */
export function blocksOf(page: string, kind: string) {
  return [...textOf(page).matchAll(/^```(.+)\n([\s\S]*?)^```$/gm)]
    .filter((match) => match[1] === kind)
    .map((match) => match[2]);
}
