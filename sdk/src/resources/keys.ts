import type { Http } from "../http.ts";
import type { RequestOptions } from "../types.ts";
import type { IssuedKey, KeyInfo, NewKey } from "../wire.ts";

export class Keys {
  /** @internal */
  constructor(private readonly http: Http) {}

  /** The reply is the only place where the key is ever shown. */
  create(key: NewKey = {}, options?: RequestOptions): Promise<IssuedKey> {
    return this.http.send("POST", "/v1/keys", { ...options, body: key });
  }

  list(options?: RequestOptions): Promise<KeyInfo[]> {
    return this.http.send("GET", "/v1/keys", options);
  }

  /** Gives a new key with the same name and scopes. The old one works for `graceSec` more, 0 by default. */
  rotate(
    keyId: string,
    { graceSec, signal }: RequestOptions & { readonly graceSec?: number } = {},
  ): Promise<IssuedKey> {
    return this.http.send("POST", `/v1/keys/${encodeURIComponent(keyId)}/rotate`, {
      signal,
      body: { grace_sec: graceSec },
    });
  }

  /** Also ends the tokens that the key issued, and closes their sockets. */
  revoke(keyId: string, options?: RequestOptions): Promise<KeyInfo> {
    return this.http.send("DELETE", `/v1/keys/${encodeURIComponent(keyId)}`, options);
  }
}
