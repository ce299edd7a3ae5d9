import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { MAX_CHECKPOINT_BYTES, parseCheckpoint } from "@tickweave/models";
import { type ModelCheckpoint, Problem, type StreamSpec, withRecipes } from "@tickweave/spec";
import { note } from "../terminal/output.ts";
import { readSmallText } from "./document.ts";

export async function readCheckpoint(file: string): Promise<ModelCheckpoint> {
  const text = await readSmallText(file, MAX_CHECKPOINT_BYTES);
  try {
    return parseCheckpoint(JSON.parse(text));
  } catch (error) {
    const cause =
      error instanceof Problem
        ? error.message
        : "It is not whole JSON, so it is no checkpoint. Make one with `tickweave train`.";
    throw new Problem("unreadable_file", `${file}: ${cause}`);
  }
}

/** Reads the checkpoints that a spec's models name. A path counts from `specFile` if the file is there, or else from here. */
export async function withCheckpoints(
  given: StreamSpec,
  specFile: string,
  hasServer = false,
): Promise<{ spec: StreamSpec; checkpoints: Map<string, ModelCheckpoint> }> {
  const checkpoints = new Map<string, ModelCheckpoint>();
  for (const [name, { file, model_id }] of Object.entries(given.models)) {
    if (model_id && !hasServer)
      throw new Problem(
        "invalid_spec",
        `models.${name}: A \`model_id\` needs a server. Save it with \`tickweave models export\`, and give that as \`file\`.`,
      );
    if (!file) continue;
    const beside = resolve(dirname(specFile), file);
    const checkpoint = await readCheckpoint(existsSync(specFile) && existsSync(beside) ? beside : file);
    if (checkpoint.simulated) note(`models.${name} was trained on simulated data.`);
    checkpoints.set(name, checkpoint);
  }
  return {
    spec: withRecipes(given, new Map([...checkpoints].map(([name, { recipe }]) => [name, recipe]))),
    checkpoints,
  };
}
