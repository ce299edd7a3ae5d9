import { Backoff, type Cancel, type Clock, repeat } from "@tickweave/clock";
import type { FeedPulse, SourceState } from "@tickweave/spec";
import { type ClientOptions, WebSocket } from "ws";
import { describeFailure, retryAfterMs } from "./failure.ts";

const CHECK_EVERY_MS = 1000;
const PING_WHEN_SILENT_MS = 5000;
const PONG_DEADLINE_MS = 5000;
/** For a server that has never answered a ping. */
const SILENCE_LIMIT_MS = 300_000;
const HANDSHAKE_MS = 10_000;
const LEAST_PING_GAP_MS = 200;
const SETTLED_MS = 10_000;
const LONGEST_PAUSE_MS = 3_600_000;

export interface SocketOwner {
  /** Asked before each connection. */
  address(): Promise<{ url: string; options?: ClientOptions }>;
  opened(): void;
  message(text: string): void;
  lost(state: SourceState, sinceMs: number, cause: string): void;
}

/** A websocket that reconnects with jittered backoff until it is closed, and notices a line that has gone dead. */
export class LiveSocket implements FeedPulse {
  /** Short, so that a frozen source delays the others' event by no more than this until it is found stale. */
  readonly patienceMs = 300;
  private readonly backoff = new Backoff(500, 60_000);
  private readonly stopChecks: Cancel;
  private cancelDial: Cancel;
  private socket: WebSocket | null = null;
  private isClosed = false;
  private dialledAtMs = 0;
  private heardMs = 0;
  private pingedAtMs = 0;
  private isPinging = false;
  private answersPings = false;

  constructor(
    private readonly clock: Clock,
    private readonly owner: SocketOwner,
  ) {
    this.cancelDial = clock.after(0, () => void this.dial());
    this.stopChecks = repeat(
      clock,
      CHECK_EVERY_MS,
      () => this.check(),
      (error) => this.drop("down", error),
    );
  }

  /** A server that does not answer pings cannot be checked, and is taken at its word. */
  heardAtMs(): number {
    return this.answersPings ? this.heardMs : Number.POSITIVE_INFINITY;
  }

  probe(): void {
    const nowMs = this.clock.now();
    if (this.isPinging || nowMs - this.pingedAtMs < LEAST_PING_GAP_MS || this.socket?.readyState !== WebSocket.OPEN)
      return;
    this.isPinging = true;
    this.pingedAtMs = nowMs;
    this.socket.ping();
  }

  send(message: unknown): void {
    if (this.socket?.readyState === WebSocket.OPEN)
      this.socket.send(typeof message === "string" ? message : JSON.stringify(message));
  }

  private async dial(): Promise<void> {
    const { clock, owner } = this;
    this.dialledAtMs = this.heardMs = clock.now();
    try {
      const { url, options } = await owner.address();
      if (this.isClosed) return;
      const socket = new WebSocket(url, { maxPayload: 1024 * 1024, perMessageDeflate: false, ...options });
      const heard = (act: () => void): void => {
        if (this.socket !== socket) return;
        this.heardMs = clock.now();
        act();
      };
      const fail = (cause: unknown, waitMs = 0): void =>
        void (this.socket === socket && this.drop("down", cause, waitMs));
      this.socket = socket;
      this.isPinging = this.answersPings = false;
      socket.on("open", () =>
        heard(() => {
          this.probe();
          owner.opened();
        }),
      );
      socket.on("message", (data) => heard(() => owner.message(data.toString())));
      socket.on("pong", () =>
        heard(() => {
          this.isPinging = false;
          this.answersPings = true;
        }),
      );
      socket.on("unexpected-response", (_, { statusCode, headers }) =>
        fail(
          `The server answered ${statusCode}, not with a socket.`,
          retryAfterMs(headers["retry-after"] ?? "", clock.now()),
        ),
      );
      socket.on("error", fail).on("close", (code) => fail(`The socket closed with code ${code}.`));
    } catch (error) {
      this.drop("down", error);
    }
  }

  private check(): void {
    const nowMs = this.clock.now();
    const silentMs = nowMs - this.heardMs;
    if (!this.socket) return;
    const isUnanswered = this.answersPings
      ? this.isPinging && Math.min(silentMs, nowMs - this.pingedAtMs) > PONG_DEADLINE_MS
      : silentMs > SILENCE_LIMIT_MS;
    if (this.socket.readyState === WebSocket.CONNECTING && silentMs > HANDSHAKE_MS)
      this.drop("down", "The server did not answer in 10 s.");
    else if (isUnanswered) this.drop("stale", "The socket is open, but the server has stopped answering on it.");
    else if (silentMs > PING_WHEN_SILENT_MS) this.probe();
  }

  /** Gives up this connection, and makes another after the backoff or `waitMs`, whichever is longer. */
  drop(state: SourceState, cause: unknown, waitMs = 0): void {
    if (this.isClosed) return;
    this.hangUp();
    if (this.heardMs - this.dialledAtMs > SETTLED_MS) this.backoff.reset();
    this.owner.lost(state, this.heardMs, describeFailure(cause));
    this.cancelDial = this.clock.after(
      Math.max(this.backoff.nextMs(), Math.min(waitMs || 0, LONGEST_PAUSE_MS)),
      () => void this.dial(),
    );
  }

  private hangUp(): void {
    const { socket } = this;
    this.socket = null;
    this.cancelDial();
    socket?.terminate();
  }

  close(): void {
    this.isClosed = true;
    this.stopChecks();
    this.hangUp();
  }
}
