import { type Grant, LastKnown, tokenExpired } from "@tickweave/auth";
import type { Notice } from "@tickweave/log";
import { Problem } from "@tickweave/spec";
import type { KeyEnd, StreamAccess } from "@tickweave/store";
import { Gatherer } from "./gatherer.ts";
import type { BrokerOptions } from "./options.ts";

/** A token that has been let in. */
export interface Pass {
  readonly grant: Grant;
  /** When the token expires, or its key ends, whichever is first. */
  endsAtMs: number;
}

export interface Standing {
  readonly access: StreamAccess | null;
  /** Null for a key that is gone, and for a token that names none. */
  readonly key: KeyEnd | null;
}

function revoked(): Problem {
  return new Problem("token_revoked", "The token was revoked. Get a new one from POST /v1/streams/{id}/token.");
}

/** Why a pass has ended at `endsAtMs`. */
export function lapse({ grant, endsAtMs }: Pass): Problem {
  return endsAtMs < grant.expiresAtMs ? revoked() : tokenExpired();
}

/** Brings a pass up to date with the store, and gives the reason when it no longer holds. */
export function judge(pass: Pass, { access, key }: Standing, nowMs: number): Problem | null {
  const { grant } = pass;
  if (!access) return new Problem("stream_deleted", "The stream was deleted. Do not retry.");
  if (access.tenant.suspended) return new Problem("tenant_suspended", "This tenant is suspended.");
  if (
    grant.tenantId !== access.tenant.id ||
    grant.generation < access.tokenGeneration ||
    (grant.keyId !== null && !key)
  )
    return revoked();
  pass.endsAtMs = Math.min(grant.expiresAtMs, key?.revokedAt?.getTime() ?? grant.expiresAtMs);
  return pass.endsAtMs <= nowMs ? lapse(pass) : null;
}

/** Decides whether a token may read a stream. Thousands of sockets that arrive together cost a few queries. */
export class Gate {
  /** Rises with each notice, so that an admission can tell when its answer may be out of date. */
  changes = 0;
  private readonly streams: Gatherer<StreamAccess>;
  private readonly keys: Gatherer<KeyEnd>;
  private readonly knownStreams: LastKnown<StreamAccess>;
  private readonly knownKeys: LastKnown<KeyEnd>;

  constructor(private readonly options: BrokerOptions) {
    const { fleet, clock } = options;
    this.streams = new Gatherer(
      (ids) => fleet.access(ids),
      ({ streamId }) => streamId,
    );
    this.keys = new Gatherer(
      (ids) => fleet.keyEnds(ids),
      ({ id }) => id,
    );
    this.knownStreams = new LastKnown(clock);
    this.knownKeys = new LastKnown(clock);
  }

  changed(notice: Extract<Notice, { type: "stream" | "tenant" }>): void {
    this.changes += 1;
    if (notice.type === "stream") this.knownStreams.remember(notice.streamId, null);
    else {
      this.knownStreams.forget(({ tenant }) => tenant.id === notice.tenantId);
      this.knownKeys.forget(({ tenantId }) => tenantId === notice.tenantId);
    }
  }

  accessTo(streamId: string): Promise<StreamAccess | null> {
    return this.knownStreams.get(streamId, () => this.streams.get(streamId));
  }

  async keyOf(keyId: string | null): Promise<KeyEnd | null> {
    return keyId === null ? null : this.knownKeys.get(keyId, () => this.keys.get(keyId));
  }

  /** Throws the Problem that keeps the token out. */
  async admit(streamId: string, token: string): Promise<{ pass: Pass; access: StreamAccess }> {
    const { tokens, clock } = this.options;
    if (token === "") throw new Problem("invalid_token", "The token is missing. Connect to the ws_url of the stream.");
    if (!/^\w{1,64}$/.test(streamId)) throw new Problem("invalid_token", "The stream id is not valid.");
    const grant = await tokens.verify(token, streamId, async () => {
      const access = await this.accessTo(streamId);
      return access && { tenantId: access.tenant.id, generation: access.tokenGeneration };
    });
    const [access, key] = await Promise.all([this.accessTo(streamId), this.keyOf(grant.keyId)]);
    const pass = { grant, endsAtMs: grant.expiresAtMs };
    const refusal = judge(pass, { access, key }, clock.now());
    if (refusal || !access) throw refusal;
    return { pass, access };
  }
}
