import {
  bearerIn,
  countFailure,
  demandScope,
  hashKey,
  isOwnRequest,
  isRevoked,
  isSameSecret,
  LastKnown,
  LOCAL_TENANT,
} from "@tickweave/auth";
import { EVERYONE, onNotice } from "@tickweave/log";
import { type Limits, Problem, SCOPES, type Scope } from "@tickweave/spec";
import type { ApiKey, Tenant } from "@tickweave/store";
import type { Context } from "hono";
import type { ApiOptions, Env } from "./context.ts";
import { Sessions } from "./session.ts";

const LAST_USE_PRECISION_MS = 60_000;

export interface Caller {
  readonly tenantId: string;
  readonly tenantName: string;
  /** Null for an anonymous request. */
  readonly keyId: string | null;
  readonly keyHash: string | null;
  readonly scopes: readonly Scope[];
  readonly limits: Limits;
}

interface Identity {
  readonly tenant: Tenant;
  readonly key: ApiKey | null;
}

export function bearerOf(c: Context<Env>): string | undefined {
  return bearerIn(c.req.header("authorization"));
}

/** Finds who makes a request, and whether they may. */
export class Callers {
  private readonly identities: LastKnown<Identity>;
  private readonly sessions: Sessions;

  constructor(private readonly options: ApiOptions) {
    this.identities = new LastKnown(options.clock);
    this.sessions = new Sessions(options);
    onNotice(options.log.bus, EVERYONE, (notice) => {
      if (notice.type === "tenant") this.identities.forget(({ tenant }) => tenant.id === notice.tenantId);
    });
  }

  async admin(c: Context<Env>): Promise<void> {
    if (isSameSecret(bearerOf(c) ?? "", this.options.settings.adminKey)) return;
    throw await this.failure(
      c,
      "Send the admin key as `Authorization: Bearer <key>`. It is `admin_key` in credentials.json.",
    );
  }

  async tenant(c: Context<Env>, scope: Scope): Promise<Caller> {
    const hash = this.keyHashOf(c);
    const { tenant, key } = hash === undefined ? await this.anonymous(c) : await this.holderOf(c, hash);
    c.set("tenantId", tenant.id);
    const caller = {
      tenantId: tenant.id,
      tenantName: tenant.name,
      keyId: key?.id ?? null,
      keyHash: hash ?? null,
      scopes: key?.scopes ?? SCOPES,
      limits: this.options.plans.limitsOf(tenant),
    };
    await this.spendRequest(c, caller);
    demandScope(tenant, key, scope);
    return caller;
  }

  private keyHashOf(c: Context<Env>): string | undefined {
    const bearer = bearerOf(c);
    if (bearer === undefined) return this.sessions.keyHashOf(c);
    const isSignIn = c.var.route === "/v1/session" && c.req.method === "POST";
    return (isSignIn && this.options.signInCode?.redeem(bearer)) || hashKey(bearer);
  }

  private async holderOf(c: Context<Env>, hash: string): Promise<Identity> {
    const { store, clock } = this.options;
    const identity = await this.identities.get(hash, () => store.keys.byHash(hash));
    const nowMs = clock.now();
    if (!identity?.key)
      throw await this.failure(c, "The API key is not known. Send it as `Authorization: Bearer <key>`.");
    const { key } = identity;
    if (isRevoked(key, nowMs)) throw await this.failure(c, "The API key was revoked. Use another.");
    if (nowMs - (key.lastUsedAt?.getTime() ?? 0) >= LAST_USE_PRECISION_MS) {
      key.lastUsedAt = new Date(nowMs);
      // A request does not wait for this, or fail with it. The next one tries again.
      store.keys.markUsed(key.tenantId, key.id, key.lastUsedAt).catch(() => {});
    }
    return identity;
  }

  private async anonymous(c: Context<Env>): Promise<Identity> {
    const { store, settings } = this.options;
    if (!settings.anonymous)
      throw await this.failure(
        c,
        "Send an API key as `Authorization: Bearer <key>`. The first is in credentials.json.",
      );
    if (!isOwnRequest(c.req.url, c.req.header("origin"), c.req.header("sec-fetch-site"), settings.corsOrigins)) {
      throw new Problem("forbidden_origin", "A request with no key needs a loopback Host and Origin. Send an API key.");
    }
    const load = async (): Promise<Identity | null> => {
      const tenant = await store.tenants.get(LOCAL_TENANT);
      return tenant && { tenant, key: null };
    };
    return (await this.identities.get(LOCAL_TENANT, load)) ?? Promise.reject(new Error("The local tenant is missing"));
  }

  private failure(c: Context<Env>, detail: string): Promise<Problem> {
    const { log, addresses } = this.options;
    const address = addresses.of(c.env?.incoming?.socket.remoteAddress, c.req.header("x-forwarded-for"));
    return countFailure(log, address, new Problem("unauthorized", detail));
  }

  /** A tenant has one burst for each span in which its steady rate would have earned it. */
  private async spendRequest(c: Context<Env>, { tenantId, limits }: Caller): Promise<void> {
    const { requests_per_sec: rate } = limits;
    if (rate === null) return;
    const burst = limits.request_burst ?? rate;
    const { allowed, remaining, resetSec } = await this.options.log.quotas.spend(
      `requests:${tenantId}`,
      1,
      burst,
      Math.ceil(burst / rate),
    );
    c.header("RateLimit-Limit", String(burst));
    c.header("RateLimit-Remaining", String(remaining));
    c.header("RateLimit-Reset", String(resetSec));
    if (allowed) return;
    throw new Problem(
      "rate_limited",
      `The plan's requests_per_sec is ${rate}, in bursts of ${burst}. Wait ${resetSec} s.`,
      { retryAfterSec: resetSec },
    );
  }
}
