import { WebSocketServer } from "ws";
import { publishingServer } from "./publishing.mjs";

const sockets = new WebSocketServer({
  server: publishingServer((event) => {
    const bytes = Buffer.from(event);
    for (const client of sockets.clients) client.send(bytes, { binary: false });
  }),
});
