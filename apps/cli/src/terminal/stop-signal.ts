/** Aborted by the first SIGINT or SIGTERM. npm passes a signal on to its child, so the same one can come twice. */
export function stopSignal(): AbortSignal {
  const controller = new AbortController();
  for (const name of ["SIGINT", "SIGTERM"]) process.on(name, () => controller.abort());
  return controller.signal;
}
