import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

const ENTRIES = { main: "index.d.ts", react: "react/index.d.ts" };
const DECLARED = /^(?:export )?(?:declare )?(?:class|function|interface|type|const) (\w+)/;

function statementsOf(file: string) {
  return readFileSync(file, "utf8")
    .replace(/^ *\/\*\*[\s\S]*?\*\/\n|^ *private .*\n/gm, "")
    .split(/^(?=export |import |declare |type |interface )/m);
}

function exportsOf(file: string) {
  return statementsOf(file).flatMap((statement) => {
    if (!statement.startsWith("export ")) return [];
    return DECLARED.exec(statement)?.[1] ?? /\{([^}]*)\}/.exec(statement)[1].match(/\b(?!type\b)\w+/g) ?? [];
  });
}

/** The built SDK's declarations as one file: all that its exports reach, without comments and private members. */
export function declarationsOf(folder: string) {
  const declared = new Map<string, string[]>();
  for (const file of readdirSync(folder, { recursive: true }).filter((name) => name.endsWith(".d.ts")))
    for (const statement of statementsOf(join(folder, file))) {
      const name = DECLARED.exec(statement)?.[1];
      if (name) declared.set(name, [...(declared.get(name) ?? []), statement.replace(/^export /, "").trim()]);
    }
  const entries = Object.entries(ENTRIES).map(([entry, file]) => [entry, exportsOf(join(folder, file)).sort()]);
  const reached = new Set(entries.flatMap(([, names]) => names));
  for (const name of reached) {
    if (declared.get(name).length > 1 && !declared.get(name)[0].startsWith("declare function"))
      throw new Error(`The SDK declares ${name} twice. Rename the one that is internal.`);
    for (const word of declared
      .get(name)
      .join()
      .match(/(?<!")\b([A-Z]\w+|(?<=\[)\w+(?=\]\?))/g) ?? [])
      if (declared.has(word)) reached.add(word);
  }
  return [
    ...entries.map(
      ([entry, names]) => `export declare namespace ${entry} {\n  export {\n    ${names.join(",\n    ")},\n  };\n}`,
    ),
    ...[...reached].sort().flatMap((name) => declared.get(name)),
    "",
  ].join("\n");
}
