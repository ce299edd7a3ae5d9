import { type CreatedTenant, type TenantInfo, Tickweave } from "@tickweave/sdk";
import { type LimitOverrides, limitOverridesSchema, validate } from "@tickweave/spec";
import type { Command } from "commander";
import { example, type RemoteFlags, remote } from "../flags/usage.ts";
import { type Columns, show } from "../terminal/output.ts";

const ID = "ten_0c9d41e7b2a65f38";

interface PlanFlags extends RemoteFlags {
  readonly plan?: string;
  readonly limit?: string[];
}

const SUMMARY: Columns<TenantInfo> = {
  id: ({ tenant_id }) => tenant_id,
  name: ({ name }) => name,
  plan: ({ plan }) => plan,
  state: ({ suspended }) => (suspended ? "suspended" : "active"),
};
const DETAIL: Columns<TenantInfo> = {
  ...SUMMARY,
  limits: ({ limits }) =>
    Object.entries(limits)
      .map(([name, limit]) => `${name}=${limit ?? "none"}`)
      .join(" "),
};
const CREATED: Columns<CreatedTenant> = { ...DETAIL, api_key: ({ api_key }) => api_key };

function limitsOf({ limit: settings = [] }: PlanFlags): LimitOverrides {
  const entries = settings
    .map((setting) => setting.split("="))
    .map(([name, value]) => [
      name,
      value === "none" ? null : value && /^[\d.]+$/.test(value) ? Number(value) : (value ?? ""),
    ]);
  return validate(limitOverridesSchema, Object.fromEntries(entries), "invalid_request", ["--limit"]);
}

function withPlan(command: Command): Command {
  return command
    .option("--plan <name>", "a plan from the config file")
    .option("--limit <name=value...>", "a limit that replaces the plan's, such as max_streams=20 or max_streams=none");
}

export function addTenants(program: Command): void {
  const tenants = example(
    program.command("tenants").description("manage tenants, with the admin key"),
    "tickweave tenants create acme",
  );
  const api = ({ url }: RemoteFlags): Tickweave["tenants"] => new Tickweave({ url }).tenants;

  remote(tenants, "list", "list tenants").action(async (flags: RemoteFlags) =>
    show(await api(flags).list(), SUMMARY, flags),
  );
  withPlan(
    remote(
      tenants,
      "create <name>",
      "create a tenant and its first key, which is shown this once",
      "acme --limit max_streams=20",
    ),
  ).action(async (name: string, flags: PlanFlags) =>
    show(await api(flags).create({ name, plan: flags.plan, limits: limitsOf(flags) }), CREATED, flags),
  );
  remote(tenants, "get <id>", "show a tenant and its limits", ID).action(async (id: string, flags: RemoteFlags) =>
    show(await api(flags).get(id), DETAIL, flags),
  );
  withPlan(remote(tenants, "update <id>", "change a tenant's plan or limits", `${ID} --plan pro`)).action(
    async (id: string, flags: PlanFlags) =>
      show(await api(flags).update(id, { plan: flags.plan, limits: limitsOf(flags) }), DETAIL, flags),
  );
  for (const [verb, suspended, description] of [
    ["suspend", true, "stop a tenant's streams and refuse its keys"],
    ["resume", false, "end a suspension"],
  ] as const) {
    remote(tenants, `${verb} <id>`, description, ID).action(async (id: string, flags: RemoteFlags) =>
      show(await api(flags).update(id, { suspended }), SUMMARY, flags),
    );
  }
  remote(tenants, "delete <id>", "delete a tenant with all of its data, for good", ID).action(
    async (id: string, flags: RemoteFlags) => {
      await api(flags).delete(id);
      await show({ status: "deleted", tenant_id: id }, { deleted: () => id }, flags);
    },
  );
}
