import { BadRequestError } from "../errors.ts";
import type { StreamRef } from "../types.ts";
import type { TokenGrant } from "../wire.ts";

const LONGEST_TIMER_MS = 2 ** 31 - 1;

export type GrantSource = () => Promise<Pick<TokenGrant, "ws_url"> & Partial<Pick<TokenGrant, "expires_in_sec">>>;

export interface Ticket {
  /** The address of the socket that carries many streams. */
  readonly url: string;
  readonly token: string;
  readonly renewAtMs: number;
}

/** The token of one subscription. */
export class Tickets {
  private held: Ticket | null = null;

  /** `isLongLived` chooses the stream's `access_token`, for a client that cannot get short ones. */
  constructor(
    stream: StreamRef<unknown>,
    isLongLived: boolean,
    private readonly source: GrantSource,
  ) {
    if (typeof stream === "string" || stream.ws_url === undefined) return;
    const ticket = ticketOf(stream.ws_url, stream.expires_in_sec);
    this.held =
      isLongLived && stream.access_token
        ? { ...ticket, token: stream.access_token, renewAtMs: Number.POSITIVE_INFINITY }
        : ticket;
  }

  async current(): Promise<Ticket> {
    return this.held ?? this.renew();
  }

  discard(): void {
    this.held = null;
  }

  private async renew(): Promise<Ticket> {
    const { ws_url, expires_in_sec } = await this.source();
    this.held = ticketOf(ws_url, expires_in_sec);
    return this.held;
  }

  /** Hands over a new token before each one expires, until the function that it gives is called. */
  keepFresh(refresh: (token: string) => void): () => void {
    let timer: ReturnType<typeof setTimeout> | undefined;
    let isStopped = false;
    const arm = (): void => {
      const delayMs = (this.held?.renewAtMs ?? Number.POSITIVE_INFINITY) - Date.now();
      if (!isStopped && delayMs < LONGEST_TIMER_MS) timer = setTimeout(renew, Math.max(delayMs, 0));
    };
    // When this fails the token expires, and the subscription meets the same error where it can throw it.
    const renew = (): Promise<void> =>
      this.renew()
        .then(({ token }) => refresh(token))
        .then(arm, () => {});
    arm();
    return () => {
      isStopped = true;
      clearTimeout(timer);
    };
  }
}

function ticketOf(wsUrl: string, lifeSec: number | undefined): Ticket {
  const [, url, query] = /^(wss?:\/\/[^\s?#]+\/ws)\/[^/?]+\?(.*)$/.exec(wsUrl) ?? [];
  const token = new URLSearchParams(query).get("token");
  if (!url || !token)
    throw new BadRequestError("invalid_request", "The ws_url is not one that Tickweave gave. Pass it unchanged.");
  return { url, token, renewAtMs: Date.now() + Math.max(lifeSec ?? Number.POSITIVE_INFINITY, 1) * 750 };
}
