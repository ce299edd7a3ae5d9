import type { ExchangeSettings } from "./ccxt/exchange.ts";

export interface PolledSettings {
  readonly url: string;
  readonly api_key?: string;
  readonly poll_sec: number;
}

export interface XSettings extends PolledSettings {
  readonly max_usd_per_day: number;
  readonly usd_per_post: number;
}

export interface SolanaSettings {
  readonly rpc_url: string;
  readonly ws_url?: string;
  readonly requests_per_sec: number;
  readonly grpc_url?: string;
  readonly grpc_token?: string;
}

/** No address has a default here, so nothing can be dialled that its caller has not named. */
export interface SourceSettings {
  readonly exchanges: Readonly<Record<string, ExchangeSettings>>;
  readonly history?: { readonly archive_url?: string };
  readonly x: XSettings;
  readonly nitter: { readonly url?: string; readonly poll_sec: number };
  readonly bluesky: { readonly url: string };
  readonly solana: SolanaSettings;
  readonly google_trends: PolledSettings;
  readonly glassnode: PolledSettings;
  readonly etherscan: PolledSettings;
  readonly coingecko: PolledSettings;
  readonly egress: { readonly allow: readonly string[] };
}

/** Spending that holds across workers and restarts. */
export interface Ledger {
  /** Adds to a UTC day's count, unless that would pass `limit`. A negative amount gives back. */
  spend(name: string, day: string, amount: number, limit: number): Promise<boolean>;
}
