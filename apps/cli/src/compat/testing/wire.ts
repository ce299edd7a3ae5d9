import { Terms } from "./terms.ts";

export function termsOfOpenApi(text: string) {
  const { paths, components } = JSON.parse(text);
  const terms = new Terms();
  const resolve = (ref) => components.schemas[ref.split("/").at(-1)];
  const contents = (path, content = {}, way) => {
    for (const [type, { schema }] of Object.entries(content)) terms.schema(`${path} ${type}`, schema, way, resolve);
  };
  for (const [path, methods] of Object.entries(paths))
    for (const [method, { parameters = [], requestBody, responses, security }] of Object.entries(methods)) {
      const route = `${method.toUpperCase()} ${path}`;
      terms.promise(route);
      for (const access of security.length > 0 ? security : ["anyone"])
        terms.promise(`${route} admits ${JSON.stringify(access)}`);
      for (const { name, in: place, required, schema } of parameters) {
        terms.schema(`${route} ${place} ${name}`, schema, "sent", resolve);
        if (required) terms.demand(route, `needs ${name}`);
      }
      if (requestBody?.content["application/json"].schema.required) terms.demand(route, "needs a body");
      contents(`${route} body`, requestBody?.content, "sent");
      for (const [status, { content }] of Object.entries(responses))
        contents(`${route} ${status}`, content, "received");
    }
  return terms;
}

/** Of `{ sent, received, names }`: two maps of JSON Schemas, and lists of names that must stay. */
export function termsOfSchemas(text: string) {
  const { names, ...schemas } = JSON.parse(text);
  const terms = new Terms();
  for (const [way, byName] of Object.entries(schemas))
    for (const [name, schema] of Object.entries(byName))
      terms.schema(name, schema, way, (ref) => schema.$defs[ref.split("/").at(-1)]);
  for (const [kind, list] of Object.entries(names)) for (const name of list) terms.promise(`${kind} ${name}`);
  return terms;
}
