import { once } from "node:events";
import { createServer, type IncomingMessage, type RequestListener, type Server } from "node:http";
import type { Duplex } from "node:stream";
import { type Clock, withDeadline } from "@tickweave/clock";
import { messageOf, Problem } from "@tickweave/spec";

/** Clients that all reconnect at once wait here. The kernel lowers it to `net.core.somaxconn`. */
const BACKLOG = 65_535;
const CLOSING_MS = 3000;

export interface Handlers {
  readonly request: RequestListener;
  readonly upgrade?: (request: IncomingMessage, socket: Duplex, head: Buffer) => void;
}

const starting: RequestListener = (_, response) => {
  response.writeHead(503, { "Retry-After": 1, "Content-Type": "application/problem+json" });
  response.end(
    JSON.stringify({
      type: "about:blank",
      title: "Service Unavailable",
      status: 503,
      detail: "The server is starting. Try again shortly.",
      code: "unavailable",
      request_id: "none",
    }),
  );
};

/** A port is taken before the slow part of a start, so that one in use is told at once. Until `serve` it answers 503. */
export class Port {
  private constructor(
    private readonly server: Server,
    readonly number: number,
  ) {}

  static async open(host: string, port: number, flag: string): Promise<Port> {
    // A connection is kept for longer than a proxy keeps its end, so that no request meets one that is closing.
    const server = createServer({ requestTimeout: 60_000, headersTimeout: 20_000, keepAliveTimeout: 75_000 }, starting);
    try {
      await once(server.listen({ host, port, backlog: BACKLOG }), "listening");
    } catch (error) {
      const isTaken = Object(error).code === "EADDRINUSE";
      const cause = isTaken
        ? `Port ${port} is in use. Stop what uses it, or`
        : `Cannot listen on ${host}:${port} (${messageOf(error)}). Check --host, or`;
      throw new Problem("unavailable", `${cause} pass another ${flag}.`);
    }
    const address = server.address();
    return new Port(server, typeof address === "object" && address ? address.port : port);
  }

  serve({ request, upgrade }: Handlers, onError: (error: Error) => void): void {
    this.server.off("request", starting).on("request", request).on("error", onError);
    if (upgrade) this.server.on("upgrade", upgrade);
  }

  /** Takes no new connection from the moment that it is called, and lets the requests under way finish. */
  async close(clock: Clock): Promise<void> {
    if (!this.server.listening) return;
    const closed = new Promise((resolve) => this.server.close(resolve));
    await withDeadline(clock, CLOSING_MS, "A request", closed).catch(() => this.server.closeAllConnections());
  }
}
