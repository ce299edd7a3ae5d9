import type { Context } from "hono";
import { deleteCookie, getCookie, setCookie } from "hono/cookie";
import type { ApiOptions, Env } from "./context.ts";

const LIFE_SEC = 12 * 3600;
const SEALED_AS = ["session"];

/** A browser sends a host's cookies to all of its ports, and two servers there must not replace each other's. */
function nameOf(c: Context<Env>): string {
  return `tickweave_session${new URL(c.req.url).port}`;
}

/** `SameSite` lets other ports and subdomains through. Over plain http, a browser says nothing of a page's own GET. */
function isOwnPage(c: Context<Env>): boolean {
  const [site, origin] = [c.req.header("sec-fetch-site"), c.req.header("origin")];
  if (site !== undefined) return site === "same-origin";
  return origin === undefined
    ? c.req.method === "GET"
    : URL.canParse(origin) && new URL(origin).host === new URL(c.req.url).host;
}

/** The console's sign-in: a cookie that no script can read, and that names a key by its hash, sealed. It ends with the key. */
export class Sessions {
  constructor(private readonly options: Pick<ApiOptions, "clock" | "vault">) {}

  open(c: Context<Env>, keyHash: string): void {
    const { clock, vault } = this.options;
    const secure = (c.req.header("origin") ?? c.req.url).startsWith("https:");
    const value = vault.seal(`${keyHash} ${clock.now() + 1000 * LIFE_SEC}`, SEALED_AS);
    setCookie(c, nameOf(c), value, { httpOnly: true, sameSite: "Strict", path: "/v1", maxAge: LIFE_SEC, secure });
  }

  close(c: Context<Env>): void {
    deleteCookie(c, nameOf(c), { path: "/v1" });
  }

  keyHashOf(c: Context<Env>): string | undefined {
    const { clock, vault } = this.options;
    const cookie = getCookie(c, nameOf(c));
    const [keyHash, endsMs] = (cookie && isOwnPage(c) && vault.open(cookie, SEALED_AS)?.split(" ")) || [];
    return Number(endsMs) > clock.now() ? keyHash : undefined;
  }
}
