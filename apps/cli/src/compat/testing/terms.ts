/** Whether a program sends a value, or receives it. */
export type Way = "sent" | "received";

const CEILINGS = { maximum: 1, exclusiveMaximum: 1, maxLength: 1, maxItems: 1 };
const FLOORS = { minimum: -1, exclusiveMinimum: -1, minLength: -1, minItems: -1 };

/** A branch of a tagged union is known by its tag, so that a new branch changes no other. */
function tagOf({ properties = {} }) {
  const tags = ["type", "kind", "op"].flatMap((name) => {
    const { const: only, enum: values = only === undefined ? [] : [only] } = properties[name] ?? {};
    return values.length === 1 ? `<${values[0]}>` : [];
  });
  return tags[0] ?? "";
}

/** What an interface promises to programs, and what it demands of them, each as a sentence. */
export class Terms {
  private readonly promises = new Set<string>();
  /** `leeway` is a limit's, and is higher where it allows more. */
  private readonly demands = new Map<string, { of: string; leeway: number }>();

  promise(term: string) {
    this.promises.add(term);
  }

  /** It binds only programs that use `of`, so something new may demand what it likes. */
  demand(of: string, term: string, leeway = 0) {
    this.demands.set(`${of} ${term}`, { of, leeway });
  }

  /** `resolve` gives the schema behind a `$ref`. */
  schema(path: string, given, way: Way, resolve = (_ref) => ({})) {
    const schema = given.$ref ? { ...resolve(given.$ref), ...given, $ref: undefined } : given;
    const inner = (step, part) => typeof part === "object" && this.schema(path + step, part, way, resolve);
    this.promise(path);
    for (const part of schema.allOf ?? []) inner("", part);
    for (const branch of schema.anyOf ?? schema.oneOf ?? []) inner(tagOf(branch), branch);
    inner("[]", schema.items);
    inner(".*", schema.additionalProperties);
    for (const [name, field] of Object.entries(schema.properties ?? {})) inner(`.${name}`, field);
    for (const name of schema.required ?? [])
      if (way === "sent") this.demand(path, `needs ${name}`);
      else this.promise(`${path} always has ${name}`);

    const values = schema.enum ?? ("const" in schema ? [schema.const] : null);
    for (const value of values ?? []) this.promise(`${path} can be ${JSON.stringify(value)}`);
    for (const type of [schema.type ?? []].flat())
      if (way === "received") this.demand(path, `may be of type ${type}`);
      else if (!values) this.promise(`${path} takes type ${type}`);
    if (way === "received") return;
    if ("default" in schema) this.promise(`${path} defaults to ${JSON.stringify(schema.default)}`);
    if (schema.pattern) this.demand(path, `must match ${schema.pattern}`);
    for (const [bound, sign] of Object.entries({ ...CEILINGS, ...FLOORS }))
      if (bound in schema) this.demand(path, `has a tighter ${bound}`, sign * schema[bound]);
  }

  /** How a program that was written against these terms can fail under `next`. */
  brokenBy(next: Terms) {
    const lost = [...this.promises].filter((term) => !next.promises.has(term)).map((term) => `Lost: ${term}`);
    const added = [...next.demands].filter(
      ([term, { of, leeway }]) => this.promises.has(of) && !(leeway >= this.demands.get(term)?.leeway),
    );
    return [...lost, ...added.map(([term]) => `New: ${term}`)];
  }
}
