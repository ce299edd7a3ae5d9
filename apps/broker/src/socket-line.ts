import type { Duplex } from "node:stream";
import { WebSocket } from "ws";
import { descriptorOf, writeDirectly } from "./direct-write.ts";
import { BUSY_BYTES, Line, type LineOwner } from "./line.ts";

const MAX_REASON_BYTES = 123;
const SILENCE_LIMIT_MS = 60_000;
/** A client that flooded is no longer read, so its answer to the close frame cannot be waited for. */
const FLOODER_LIMIT_MS = 2000;

const corked: Duplex[] = [];

function uncorkAll(): void {
  for (const socket of corked.splice(0)) socket.uncork();
}

/** The sending side of a websocket. Events go to the TCP socket as ready frames; `ws` frames only what is rare. */
export class SocketLine extends Line {
  private readonly descriptor: number;

  constructor(
    private readonly websocket: WebSocket,
    protected override readonly socket: Duplex,
    owner: LineOwner,
  ) {
    super(socket, owner);
    this.descriptor = descriptorOf(socket);
  }

  get isOpen(): boolean {
    return this.websocket.readyState === WebSocket.OPEN;
  }

  get silenceLimitMs(): number {
    return this.websocket.isPaused ? FLOODER_LIMIT_MS : SILENCE_LIMIT_MS;
  }

  write(frames: Buffer): boolean {
    const { socket } = this;
    if (!this.hasRoom()) return false;
    if (!this.isShared) {
      writeDirectly(socket, this.descriptor, frames);
      return true;
    }
    if (socket.writableLength > BUSY_BYTES) socket.uncork();
    if (socket.writableCorked === 0) {
      socket.cork();
      if (corked.push(socket) === 1) setImmediate(uncorkAll);
    }
    socket.write(frames);
    return true;
  }

  say(notice: object): void {
    if (this.hasRoom()) this.websocket.send(JSON.stringify(notice));
  }

  ping(): void {
    this.websocket.ping();
  }

  terminate(): void {
    this.websocket.terminate();
  }

  protected end(code: number, reason: string): void {
    this.websocket.close(code, reason.slice(0, MAX_REASON_BYTES));
  }
}
