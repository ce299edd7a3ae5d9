import { hashKey, LOCAL_TENANT, newApiKey, newSecret, OPERATOR_PLAN } from "@tickweave/auth";
import { SCOPES } from "@tickweave/spec";
import type { Store } from "@tickweave/store";
import type { Settings } from "../settings/schema.ts";
import type { DataDir } from "./data-dir.ts";

export interface Secrets {
  readonly secret: string;
  readonly adminKey: string;
}

/** What the settings leave out is made once and kept. What they give is never written to this file. */
export async function secretsOf(settings: Settings, dataDir: DataDir): Promise<Secrets> {
  if (settings.secret && settings.admin_key) return { secret: settings.secret, adminKey: settings.admin_key };
  const saved = await dataDir.read("secrets.json");
  const kept = {
    version: 1,
    secret: saved?.secret ?? newSecret(),
    admin_key: saved?.admin_key ?? newSecret("twa_"),
  } as const;
  if (!saved?.secret || !saved.admin_key) await dataDir.write("secrets.json", kept);
  return { secret: settings.secret ?? kept.secret, adminKey: settings.admin_key ?? kept.admin_key };
}

/**
 * Creates the `local` tenant on an empty database, and keeps `credentials.json` up to date. A key is replaced only where
 * the database is this process's own: on a shared one, every new container would add another. Gives the key that it has.
 */
export async function writeCredentials(
  settings: Settings,
  store: Store,
  dataDir: DataDir,
  url: string,
  adminKey: string,
  at: Date,
): Promise<string | undefined> {
  const author = { actor: "system", requestId: null, at };
  const { apiKey, row } = newApiKey("first key", SCOPES);
  const isFirst =
    (await store.tenants.create({ id: LOCAL_TENANT, name: "local", plan: OPERATOR_PLAN, limits: {} }, row, author)) !==
    null;
  const savedKey = isFirst ? undefined : (await dataDir.read("credentials.json"))?.api_key;
  const found = savedKey === undefined ? null : await store.keys.byHash(hashKey(savedKey));
  const needsKey = !isFirst && settings.database_url === undefined && found?.key.revokedAt !== null;
  if (needsKey) await store.keys.create(LOCAL_TENANT, row, author);
  const api_key = isFirst || needsKey ? apiKey : savedKey;
  await dataDir.write("credentials.json", { version: 1, url, api_key, admin_key: adminKey });
  return api_key;
}
