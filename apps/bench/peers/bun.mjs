Bun.serve({
  hostname: "127.0.0.1",
  port: Number(process.argv[2]),
  async fetch(request, server) {
    if (server.upgrade(request)) return undefined;
    for (const event of (await request.text()).split("\n")) if (event) server.publish("stream", event);
    return new Response();
  },
  websocket: { open: (socket) => socket.subscribe("stream"), message() {} },
});
