import { createServer } from "node:http";
import { text } from "node:stream/consumers";

/**
 * An HTTP server on the port in the first argument, which hands each line of a request's body to `publish`.
 * @param {(event: string) => void} publish @returns {import("node:http").Server}
 */
export function publishingServer(publish) {
  return createServer(async (request, response) => {
    for (const event of (await text(request)).split("\n")) if (event) publish(event);
    response.end();
  }).listen(Number(process.argv[2]), "127.0.0.1", 65_535);
}
