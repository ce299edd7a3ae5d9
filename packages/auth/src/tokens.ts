import { createHmac, webcrypto } from "node:crypto";
import type { Clock } from "@tickweave/clock";
import { Problem } from "@tickweave/spec";
import { errors, jwtVerify, SignJWT } from "jose";
import { z } from "zod";
import { isSameSecret } from "./api-key.ts";

export interface TokenSettings {
  readonly format: "jwt" | "compact";
  /** The first signs. All verify, which is what lets a secret be replaced. */
  readonly secrets: readonly [string, ...string[]];
}

/** What a token allows. */
export interface Grant {
  readonly streamId: string;
  readonly tenantId: string;
  /** The stream's token generation when it was issued. */
  readonly generation: number;
  /** The API key that asked for it. */
  readonly keyId: string | null;
  readonly expiresAtMs: number;
}

/** A stream as it is now, or null when there is none. */
type Lookup = () => Promise<Pick<Grant, "tenantId" | "generation"> | null>;

const claimsSchema = z.object({
  sub: z.string(),
  tenant: z.string(),
  gen: z.int(),
  key: z.string().nullable(),
  exp: z.number(),
});

function invalid(): Problem {
  return new Problem(
    "invalid_token",
    "The token is not valid for this stream. Get one from POST /v1/streams/{id}/token.",
  );
}

export function tokenExpired(): Problem {
  return new Problem("token_expired", "The token has expired. Get a new one from POST /v1/streams/{id}/token.");
}

/** Until a stream's tokens are first revoked, the signed text is exactly `<stream id>.<expiry>`. */
function compactToken(secret: string, streamId: string, expiry: number, generation: number): string {
  const signed = generation === 0 ? `${streamId}.${expiry}` : `${streamId}.${expiry}.${generation}`;
  return `${expiry}.${createHmac("sha256", secret).update(signed).digest("hex").slice(0, 16)}`;
}

export class Tokens {
  private readonly keys = new Map<string, Promise<webcrypto.CryptoKey>>();

  constructor(
    readonly settings: TokenSettings,
    private readonly clock: Clock,
  ) {}

  private keyOf(secret: string): Promise<webcrypto.CryptoKey> {
    const key =
      this.keys.get(secret) ??
      webcrypto.subtle.importKey("raw", Buffer.from(secret), { name: "HMAC", hash: "SHA-256" }, false, [
        "sign",
        "verify",
      ]);
    this.keys.set(secret, key);
    return key;
  }

  /** The token lives for at least `ttlSec`, and less than a second more. */
  async issue({ streamId, tenantId, generation, keyId }: Omit<Grant, "expiresAtMs">, ttlSec: number): Promise<string> {
    const [secret] = this.settings.secrets;
    const expiry = Math.ceil(this.clock.now() / 1000) + ttlSec;
    if (this.settings.format === "compact") return compactToken(secret, streamId, expiry, generation);
    return new SignJWT({ tenant: tenantId, gen: generation, key: keyId })
      .setProtectedHeader({ alg: "HS256", typ: "JWT" })
      .setSubject(streamId)
      .setExpirationTime(expiry)
      .sign(await this.keyOf(secret));
  }

  /**
   * Checks a token's signature, stream and expiry; revocation is for the caller to check. A JWT is taken in either
   * format, so that live tokens outlast a change to `compact`. Only a compact token needs `lookup`.
   */
  async verify(token: string, streamId: string, lookup: Lookup): Promise<Grant> {
    const expiry = this.settings.format === "compact" ? /^(\d{1,11})\.[0-9a-f]{16}$/.exec(token)?.[1] : undefined;
    const grant = expiry
      ? await this.readCompact(token, streamId, Number(expiry), lookup)
      : await this.readJwt(token, streamId);
    if (grant.expiresAtMs <= this.clock.now()) throw tokenExpired();
    return grant;
  }

  private async readCompact(token: string, streamId: string, expiry: number, lookup: Lookup): Promise<Grant> {
    const { tenantId, generation } = (await lookup()) ?? { tenantId: "", generation: 0 };
    if (
      !this.settings.secrets.some((secret) => isSameSecret(token, compactToken(secret, streamId, expiry, generation)))
    )
      throw invalid();
    return { streamId, tenantId, generation, keyId: null, expiresAtMs: expiry * 1000 };
  }

  private async readJwt(token: string, streamId: string): Promise<Grant> {
    const checks = { algorithms: ["HS256"], subject: streamId, currentDate: new Date(this.clock.now()) };
    for (const secret of this.settings.secrets) {
      try {
        const { payload } = await jwtVerify(token, await this.keyOf(secret), checks);
        const { tenant, gen, key, exp } = claimsSchema.parse(payload);
        return { streamId, tenantId: tenant, generation: gen, keyId: key, expiresAtMs: exp * 1000 };
      } catch (error) {
        if (error instanceof errors.JWTExpired) throw tokenExpired();
        if (!(error instanceof errors.JWSSignatureVerificationFailed)) break;
      }
    }
    throw invalid();
  }
}
