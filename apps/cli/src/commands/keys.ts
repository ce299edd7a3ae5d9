import { type IssuedKey, type KeyInfo, Tickweave } from "@tickweave/sdk";
import { newKeySchema, validate } from "@tickweave/spec";
import type { Command } from "commander";
import { wholeNumber } from "../flags/numbers.ts";
import { example, type RemoteFlags, remote } from "../flags/usage.ts";
import { type Columns, show } from "../terminal/output.ts";

const ID = "key_5be1c07a9d324f68";

const NAMED: Columns<KeyInfo> = {
  id: ({ key_id }) => key_id,
  name: ({ name }) => name,
  scopes: ({ scopes }) => scopes.join(","),
};
const INFO: Columns<KeyInfo> = {
  ...NAMED,
  prefix: ({ prefix }) => prefix,
  last_used: ({ last_used_at }) => last_used_at,
  revoked: ({ revoked_at }) => revoked_at,
};
const ISSUED: Columns<IssuedKey> = { ...NAMED, api_key: ({ api_key }) => api_key };

export function addKeys(program: Command): void {
  const keys = example(
    program.command("keys").description("manage API keys"),
    "tickweave keys create dashboard --scopes read",
  );

  remote(keys, "list", "list keys").action(async (flags: RemoteFlags) =>
    show(await new Tickweave(flags).keys.list(), INFO, flags),
  );
  remote(keys, "create [name]", "create a key, which is shown this once", "dashboard --scopes read")
    .option("--scopes <scopes>", "any of read,write,ingest (default: those of the calling key)")
    .option("--tenant <id>", "create it for this tenant, with the admin key")
    .action(async (name: string | undefined, flags: RemoteFlags & { scopes?: string; tenant?: string }) => {
      const client = new Tickweave(flags);
      const key = validate(
        newKeySchema,
        { name, scopes: flags.scopes?.split(",").map((scope) => scope.trim()) },
        "invalid_request",
      );
      await show(
        await (flags.tenant ? client.tenants.createKey(flags.tenant, key) : client.keys.create(key)),
        ISSUED,
        flags,
      );
    });
  remote(keys, "rotate <id>", "replace a key with a new one", `${ID} --grace-sec 3600`)
    .option("--grace-sec <seconds>", "how long the old key still works (default: 0)", wholeNumber)
    .action(async (id: string, flags: RemoteFlags & { graceSec?: number }) =>
      show(await new Tickweave(flags).keys.rotate(id, { graceSec: flags.graceSec }), ISSUED, flags),
    );
  remote(keys, "revoke <id>", "revoke a key and the tokens that it issued", ID).action(
    async (id: string, flags: RemoteFlags) => show(await new Tickweave(flags).keys.revoke(id), INFO, flags),
  );
}
