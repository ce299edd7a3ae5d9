import { parentPort, workerData } from "node:worker_threads";
import { PGlite } from "@electric-sql/pglite";

// The entry of the worker thread. Each message holds whole frames of Postgres's wire protocol, and is answered in turn.
// Null closes the database. The first message out says that it is open.

const database = await PGlite.create(String(workerData));
let turn = Promise.resolve();

parentPort?.on("message", (request: Uint8Array | null) => {
  turn = turn.then(async () => {
    if (request) return parentPort?.postMessage((await database.execProtocolRaw(request)).slice());
    await database.close();
    parentPort?.close();
  });
});
parentPort?.postMessage(new Uint8Array());
