import type { Settings } from "../settings/schema.ts";

function isWildcard(host: string): boolean {
  return host === "0.0.0.0" || host === "::";
}

/** The host as it stands in an address that works on this machine. */
export function localHost({ host }: Settings): string {
  if (isWildcard(host)) return "127.0.0.1";
  return host.includes(":") ? `[${host}]` : host;
}

/** The base of `ws_url`. A server that listens on every address uses the name under which the client reached it. */
export function wsBaseOf(settings: Settings, wsPort: number, hostname: string): string {
  const { public_ws_base: base, ws_host: wsHost } = settings;
  if (base) return base.replace(/\/+$/, "");
  const host = wsHost?.replace(/\/$/, "") ?? (isWildcard(settings.host) ? hostname : localHost(settings));
  if (host.includes("://")) return host;
  return /:\d+$/.test(host) ? `ws://${host}` : `ws://${host}:${wsPort}`;
}
