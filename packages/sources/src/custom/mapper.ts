import { type Mapping, normaliseSymbol, type RoutedRecord, readPushedRecord } from "@tickweave/spec";

const NOT_FIELDS = new Set(["kind", "when", "each", "aliases"]);
const NUMBERS = new Set(["price", "amount", "bid", "ask"]);

/** Only a value's own keys are followed, so a path cannot reach into its prototype. */
function valueAt(path: string, item: unknown, message: unknown): unknown {
  const [first, ...rest] = path.split(".");
  const keys = first === "$" ? rest : path === "" ? [] : [first ?? "", ...rest];
  return keys.reduce(
    (value: unknown, key) =>
      typeof value === "object" && value !== null && Object.hasOwn(value, key) ? Reflect.get(value, key) : undefined,
    first === "$" ? message : item,
  );
}

function fieldOf(name: string, value: unknown, { aliases = {} }: Mapping): unknown {
  if (name === "data" || typeof value === "object" || value === undefined) return value;
  if (NUMBERS.has(name)) return typeof value === "string" && value.trim() !== "" ? Number(value) : value;
  if (name !== "symbol" && name !== "side") return value;
  const meant = Object.hasOwn(aliases, String(value)) ? aliases[String(value)] : String(value);
  return name === "side" ? meant?.toLowerCase() : meant;
}

/** The items of a message that each mapping applies to. A message that none applies to, such as a heartbeat, has none. */
export function itemsOf(message: unknown, mappings: readonly Mapping[]): { mapping: Mapping; item: unknown }[] {
  return mappings.flatMap((mapping) => {
    if (!Object.entries(mapping.when ?? {}).every(([path, wanted]) => valueAt(path, message, message) === wanted))
      return [];
    const found = mapping.each === undefined ? [message] : (valueAt(mapping.each, message, message) ?? []);
    return [found].flat().map((item) => ({ mapping, item }));
  });
}

/** The record of an item, the reason why it is not valid, or null when it is of a symbol that the stream lacks. */
export function recordOf(
  mapping: Mapping,
  item: unknown,
  message: unknown,
  symbols: readonly string[],
  nowMs: number,
): RoutedRecord | string | null {
  const fields: Record<string, unknown> =
    mapping.kind === "custom" ? { kind: "custom", data: item } : { kind: mapping.kind };
  for (const [name, path] of Object.entries(mapping)) {
    if (NOT_FIELDS.has(name) || typeof path !== "string") continue;
    fields[name] = fieldOf(name, valueAt(path, item, message), mapping);
    // These two have defaults, which would hide a wrong path.
    if (fields[name] === undefined && (name === "symbol" || name === "ts"))
      return `${name}: There is nothing at ${path}.`;
  }
  const { symbol } = fields;
  if (
    typeof symbol === "string" &&
    !symbols.includes(symbol) &&
    !symbols.includes(normaliseSymbol(symbol.slice(0, 80)) ?? "")
  )
    return null;
  return readPushedRecord(fields, symbols, nowMs);
}
