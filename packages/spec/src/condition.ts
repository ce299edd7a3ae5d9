import { z } from "zod";
import { checkCondition } from "./expression/check.ts";
import { type Condition, compileCondition } from "./expression/compile.ts";
import { Misfit } from "./fields.ts";
import { parseSpec } from "./parse-spec.ts";
import { Problem } from "./problem.ts";
import { enrichedSchemaOf, publishedSchemaOf } from "./stream-event.ts";

/** A condition on the events that a spec publishes. One that names a field which they lack is refused. */
export function conditionOn(given: unknown, text: string): Condition {
  const spec = parseSpec(given);
  const published = publishedSchemaOf(spec);
  try {
    checkCondition(text, published instanceof z.ZodObject ? published : enrichedSchemaOf(spec));
  } catch (error) {
    throw error instanceof Misfit ? new Problem("invalid_request", error.message) : error;
  }
  return compileCondition(text);
}
