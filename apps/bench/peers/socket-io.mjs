import { Server } from "socket.io";
import { publishingServer } from "./publishing.mjs";

const http = publishingServer((event) => io.to("stream").emit("window", JSON.parse(event)));
const io = new Server(http, { transports: ["websocket"], serveClient: false });
// Its performance guide advises dropping the handshake's request, to save memory.
io.engine.on("connection", (connection) => {
  connection.request = null;
});
io.on("connection", (socket) => socket.join("stream"));
