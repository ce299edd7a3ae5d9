import { Duplex } from "node:stream";
import type { Worker } from "node:worker_threads";

const TERMINATE = "X".charCodeAt(0);

/** Stands in for the TCP socket of a `pg` client, so that one driver serves both Postgres and PGlite. */
export class ThreadSocket extends Duplex {
  private readonly receive = (reply: Uint8Array): void => {
    if (reply.length > 0) this.push(Buffer.from(reply.buffer, reply.byteOffset, reply.length));
  };

  constructor(private readonly thread: Worker) {
    super();
    thread.on("message", this.receive);
  }

  connect(): void {
    queueMicrotask(() => this.emit("connect"));
  }

  setNoDelay(): void {}

  ref(): void {}

  unref(): void {}

  override _read(): void {}

  /** `pg` corks the frames of one query, so they cross to the thread together. */
  override _writev(chunks: { chunk: Buffer }[], done: () => void): void {
    const frames = Buffer.concat(chunks.map(({ chunk }) => chunk));
    if (frames.length > 0 && frames[0] !== TERMINATE) this.thread.postMessage(new Uint8Array(frames));
    done();
  }

  override _final(done: () => void): void {
    done();
    this.destroy();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.thread.off("message", this.receive);
    done(error);
  }
}
