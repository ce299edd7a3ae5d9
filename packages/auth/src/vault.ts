import { createCipheriv, createDecipheriv, createHmac, hkdfSync, randomBytes } from "node:crypto";

const VERSION = "v1.";
const [NONCE_BYTES, TAG_BYTES] = [12, 16];

interface Socket {
  readonly url: string;
  readonly headers?: Readonly<Record<string, string>>;
}

function keyFor(secret: string, purpose: string): Buffer {
  return Buffer.from(hkdfSync("sha256", secret, "tickweave", purpose, 32));
}

/** Encrypts tenants' secrets with AES-256-GCM, under keys that come from the signing secrets. The first one seals. */
export class Vault {
  private readonly keys: readonly Buffer[];
  private readonly fingerprintKey: Buffer;

  constructor(secrets: readonly [string, ...string[]]) {
    this.keys = secrets.map((secret) => keyFor(secret, "vault"));
    this.fingerprintKey = keyFor(secrets[0], "fingerprint");
  }

  /** The result opens only with the same `context`, so it cannot be moved to another tenant or address. */
  seal(text: string, context: readonly string[]): string {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv("aes-256-gcm", this.keys[0] ?? "", nonce).setAAD(
      Buffer.from(JSON.stringify(context)),
    );
    return (
      VERSION + Buffer.concat([nonce, cipher.update(text), cipher.final(), cipher.getAuthTag()]).toString("base64url")
    );
  }

  /** Null when no key opens it. */
  open(sealed: string, context: readonly string[]): string | null {
    const bytes = Buffer.from(sealed.slice(VERSION.length), "base64url");
    for (const key of sealed.startsWith(VERSION) ? this.keys : []) {
      try {
        const decipher = createDecipheriv("aes-256-gcm", key, bytes.subarray(0, NONCE_BYTES), {
          authTagLength: TAG_BYTES,
        });
        decipher.setAAD(Buffer.from(JSON.stringify(context))).setAuthTag(bytes.subarray(-TAG_BYTES));
        return Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]).toString();
      } catch {
        // An earlier secret may have sealed it.
      }
    }
    return null;
  }

  openHeaders(tenantId: string, { url, headers = {} }: Socket): Record<string, string> {
    return Object.fromEntries(
      Object.entries(headers).map(([name, sealed]) => {
        const value = this.open(sealed, [tenantId, url]);
        if (value === null)
          throw new Error(`The server can no longer decrypt the header ${name}. Put the spec again, with its value.`);
        return [name, value];
      }),
    );
  }

  /** Tells whether two requests are equal, and cannot be used to guess at a secret in one. */
  fingerprint(text: string): string {
    return createHmac("sha256", this.fingerprintKey).update(text).digest("hex");
  }
}
