import { until } from "@tickweave/testkit";
import { onTestFinished } from "vitest";
import { WebSocket } from "ws";

/** A plain websocket client that keeps what it receives. */
export function dial(url: string, options = {}) {
  const socket = new WebSocket(url, options);
  const client = {
    socket,
    frames: [],
    closed: null as { code: number; reason: string } | null,
    seqs: () => client.frames.map(({ seq, type }) => seq ?? type),
    async send(message: object | string) {
      await until("the socket to open", () => socket.readyState !== WebSocket.CONNECTING);
      socket.send(typeof message === "string" ? message : JSON.stringify(message));
    },
    frame: (type: string) => until(`a frame of type ${type}`, () => client.frames.find((frame) => frame.type === type)),
    received: (count: number) => until(`${count} frames`, () => client.frames.length >= count),
    closing: () => until("the socket to close", () => client.closed),
  };
  socket.on("error", () => {});
  socket.on("message", (data) => client.frames.push(JSON.parse(data.toString())));
  socket.on("close", (code, reason) => Object.assign(client, { closed: { code, reason: reason.toString() } }));
  onTestFinished(() => socket.terminate());
  return client;
}
