import { isLoopback } from "./client-address.ts";

function isLoopbackUrl(url: string): boolean {
  return URL.canParse(url) && isLoopback(new URL(url).hostname);
}

/** Any web page can send a request to loopback, also under its own host name, so both of those must be local. */
export function isOwnRequest(
  url: string,
  origin: string | undefined,
  fetchSite: string | undefined,
  allowedOrigins: readonly string[],
): boolean {
  const isOwnPage =
    origin === undefined ? fetchSite !== "cross-site" : isLoopbackUrl(origin) || allowedOrigins.includes(origin);
  return isOwnPage && isLoopbackUrl(url);
}
