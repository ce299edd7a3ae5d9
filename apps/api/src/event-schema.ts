import { eventSchema, INDICATOR_PARTS, type StreamSpec } from "@tickweave/spec";
import { z } from "zod";

function objectOf<T>(entries: readonly (readonly [string, T])[], schemaOf: (value: T) => z.ZodType): z.ZodObject {
  return z.object(Object.fromEntries(entries.map(([name, value]) => [name, schemaOf(value)])));
}

/** The JSON Schema of one stream's events, with its own indicators and models by name. */
export function eventSchemaOf(spec: StreamSpec): Record<string, unknown> {
  const indicators = objectOf(Object.entries(spec.indicators), ({ type }) => {
    const parts = INDICATOR_PARTS[type];
    return (parts ? z.object(Object.fromEntries(parts.map((part) => [part, z.number()]))) : z.number()).nullable();
  });
  const models = objectOf(Object.entries(spec.models), () => eventSchema.shape.models.valueType);
  return z.toJSONSchema(eventSchema.extend({ indicators, models }), { io: "input" });
}
