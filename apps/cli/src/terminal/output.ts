/** Resolves when stdout can take more. False when its reader has gone. */
export function print(text: string | Uint8Array): Promise<boolean> {
  return new Promise((resolve) => process.stdout.write(text, (error) => resolve(!error)));
}

/** Text from a server or a file must not be able to steer the terminal. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, " ");
}

export function note(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

export function tableOf(header: readonly string[], rows: readonly (readonly string[])[]): string {
  const all = [header, ...rows].map((row) => row.map(printable));
  const widths = header.map((_, column) => all.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0));
  return all
    .map(
      (row) =>
        `${row
          .map((cell, column) => cell.padEnd(widths[column] ?? 0))
          .join("  ")
          .trimEnd()}\n`,
    )
    .join("");
}

export type Columns<Item> = Readonly<Record<string, (item: Item) => string | number | boolean | null>>;

/** Prints a list as a table and one item as named lines, or either as JSON. */
export async function show<Item>(
  shown: Item | Item[],
  columns: Columns<Item>,
  { json }: { json?: boolean },
): Promise<void> {
  const cellsOf = (item: Item): string[] => Object.values(columns).map((cell) => String(cell(item) ?? "-"));
  const names = Object.keys(columns);
  if (json) await print(`${JSON.stringify(shown, null, 2)}\n`);
  else if (Array.isArray(shown)) await print(tableOf(names, shown.map(cellsOf)));
  else {
    const [first = [], ...rest] = cellsOf(shown).map((cell, index) => [names[index] ?? "", cell]);
    await print(tableOf(first, rest));
  }
}
