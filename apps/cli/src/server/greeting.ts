import { join } from "node:path";
import type { Settings } from "../settings/schema.ts";
import type { Server } from "./server.ts";

function forShell(text: string): string {
  return /^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** The start-up message. It says where the keys are, and never what they are. */
export function greeting({ roles, demo, data_dir: dataDir }: Settings, { url, wsUrl, signInUrl }: Server): string {
  const lines = [`Tickweave is running (${roles.join(", ")})${demo ? " on simulated data" : ""}.`];
  if (roles.includes("api"))
    lines.push(
      signInUrl ? `  Console    ${signInUrl} (signs in once)` : `  Console    ${url}/`,
      `  API        ${url}`,
      `  Reference  ${url}/docs`,
      `  Keys       ${join(dataDir, "credentials.json")}`,
    );
  else lines.push(`  Health     ${url}/health`);
  if (wsUrl) lines.push(`  Sockets    ${wsUrl}`);
  if (roles.includes("api")) {
    const prefix = dataDir === ".tickweave" ? "" : `TICKWEAVE_DATA_DIR=${forShell(dataDir)} `;
    lines.push(
      "Try this in another terminal, in this folder:",
      `  ${prefix}npx tickweave listen "BTC price + tweets every 5s"`,
    );
  }
  return `${lines.join("\n")}\n`;
}
