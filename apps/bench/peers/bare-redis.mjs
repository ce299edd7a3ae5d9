// The least that an event through Redis can cost. `write` appends one at each close, and `read` sends it to sockets.
import { setTimeout as pause } from "node:timers/promises";
import { Redis } from "ioredis";
import { WebSocketServer } from "ws";

const [role, url, ...words] = process.argv.slice(2);
const redis = new Redis(url);

if (role === "write") {
  const [event, intervalMs, graceMs] = words.map((word) => JSON.parse(word));
  for (let seq = 1, endMs = Math.ceil(Date.now() / intervalMs) * intervalMs; ; seq++, endMs += intervalMs) {
    while (Date.now() < endMs + graceMs) await pause(endMs + graceMs - Date.now());
    await redis.xadd("bare", "*", "e", JSON.stringify({ ...event, seq, ts: new Date(endMs).toISOString() }));
  }
}

const sockets = new WebSocketServer({ host: "127.0.0.1", port: Number(words[0]) });
for (let last = "0"; ; ) {
  const [[, entries]] = await redis.xread("BLOCK", 0, "STREAMS", "bare", last);
  for (const [id, [, event]] of entries) {
    last = id;
    for (const client of sockets.clients) client.send(event);
  }
}
