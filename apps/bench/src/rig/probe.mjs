// Loaded into each Node process under test, Tickweave's and its peers' alike. It does nothing until it is asked.
process.on("message", () => {
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, external } = process.memoryUsage();
  process.send({ heapBytes: heapUsed + external, handles: process.getActiveResourcesInfo().length });
});
process.on("disconnect", () => process.exit());
process.channel?.unref();
process.on("exit", () => console.error(`peak ${process.resourceUsage().maxRSS}`));
