import { isIP } from "node:net";
import ipaddr from "ipaddr.js";

type Address = ipaddr.IPv4 | ipaddr.IPv6;

function parse(text: string): Address | null {
  // The library finds that text is no address by throwing, which is too slow for every handshake.
  return isIP(text) !== 0 && ipaddr.isValid(text) ? ipaddr.process(text) : null;
}

export function isAddressRange(text: string): boolean {
  return ipaddr.isValid(text) || ipaddr.isValidCIDR(text);
}

export function isLoopback(host: string): boolean {
  return host === "localhost" || parse(host.replace(/^\[|\]$/g, ""))?.range() === "loopback";
}

/** Finds who a request is from. `X-Forwarded-For` is believed only as far back as trusted proxies wrote it. */
export class ClientAddresses {
  private readonly trusted: readonly [Address, number][];

  constructor(trustedProxies: readonly string[]) {
    this.trusted = trustedProxies.map((range) =>
      ipaddr.parseCIDR(range.includes("/") ? range : `${range}/${range.includes(":") ? 128 : 32}`),
    );
  }

  private isTrusted(address: Address): boolean {
    return this.trusted.some(([network, bits]) => network.kind() === address.kind() && address.match(network, bits));
  }

  /** An IPv6 client is known by its /64, since it owns every address in that. */
  of(peer: string | undefined, forwardedFor: string | undefined): string {
    let client = parse(peer ?? "");
    for (const hop of (forwardedFor ?? "").split(",").slice(-16).reverse()) {
      const earlier = parse(hop.trim());
      if (!client || !earlier || !this.isTrusted(client)) break;
      client = earlier;
    }
    if (client instanceof ipaddr.IPv6)
      return `${client.parts
        .slice(0, 4)
        .map((part) => part.toString(16))
        .join(":")}::/64`;
    return client?.toString() ?? "unknown";
  }
}
