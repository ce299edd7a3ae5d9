import type { Duplex } from "node:stream";
import { CloseCode } from "@tickweave/spec";
import { WebSocket } from "ws";
import { descriptorOf, writeDirectly } from "./direct-write.ts";

const MAX_UNSENT_BYTES = 1024 * 1024;
/** A replay waits above this, so that it is never the reason why a client counts as slow. */
const BUSY_BYTES = 256 * 1024;
const MAX_REASON_BYTES = 123;

const corked: Duplex[] = [];

function uncorkAll(): void {
  for (const socket of corked.splice(0)) socket.uncork();
}

export interface LineOwner {
  /** The server has closed the line. Nothing more can be written. */
  closing(code: number): void;
}

/** The sending side of a websocket. Events go to the TCP socket as ready frames; `ws` frames only what is rare. */
export class Line {
  /** Whether several streams write to it, in which case the writes of one turn are gathered into one. */
  isShared = false;
  private draining: { done: Promise<void>; finish(): void } | null = null;
  private busySinceMs: number | null = null;
  private readonly descriptor: number;

  constructor(
    readonly websocket: WebSocket,
    private readonly socket: Duplex,
    private readonly owner: LineOwner,
  ) {
    this.descriptor = descriptorOf(socket);
  }

  get isOpen(): boolean {
    return this.websocket.readyState === WebSocket.OPEN;
  }

  /** False when the line is closed, or is closed by this for being too slow. */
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

  pong(data: Buffer): void {
    if (this.hasRoom()) this.websocket.pong(data);
  }

  private hasRoom(): boolean {
    if (this.socket.writableLength > MAX_UNSENT_BYTES) this.closeAsSlow();
    return this.isOpen;
  }

  get isBusy(): boolean {
    return this.isOpen && this.socket.writableLength > BUSY_BYTES;
  }

  /** Resolves when the client has caught up, or the line has closed. */
  drained(): Promise<void> {
    if (this.draining) return this.draining.done;
    let finish = (): void => {};
    const done = new Promise<void>((resolve) => {
      finish = (): void => {
        this.socket.off("drain", finish).off("close", finish);
        this.draining = this.busySinceMs = null;
        resolve();
      };
    });
    this.socket.on("drain", finish).on("close", finish);
    this.draining = { done, finish };
    return done;
  }

  /** Closes a client that has kept a replay waiting for `limitMs`. */
  checkStall(nowMs: number, limitMs: number): void {
    if (!this.draining) return;
    this.busySinceMs ??= nowMs;
    if (nowMs - this.busySinceMs >= limitMs) this.closeAsSlow();
  }

  private closeAsSlow(): void {
    this.close(CloseCode.overloaded, "too_slow: The client reads too slowly. Resume by cursor.");
  }

  close(code: number, reason: string): void {
    if (!this.isOpen) return;
    // A close frame has little room, and must not end inside a character.
    this.websocket.close(code, reason.replace(/[^ -~]/g, "?").slice(0, MAX_REASON_BYTES));
    this.owner.closing(code);
    this.draining?.finish();
  }
}
