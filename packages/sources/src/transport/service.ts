import type { Clock } from "@tickweave/clock";
import { LRUCache } from "lru-cache";
import type { z } from "zod";
import { bodyOf } from "./body.ts";
import { retryAfterMs, Setback } from "./failure.ts";
import { Pacer } from "./pacer.ts";

const DEADLINE_MS = 10_000;
const MAX_REPLY_BYTES = 8 * 1024 * 1024;
const RATE_PAUSE_MS = 60_000;
const LONGEST_PAUSE_MS = 86_400_000;
/** A request that was refused for what it is will be refused again. */
const REFUSAL_PAUSE_MS = 300_000;
const REFUSALS = new Map([
  [400, "it does not take this request"],
  [401, "the server's key is wrong"],
  [402, "the server's account has no credit"],
  [403, "the server may not ask for this"],
  [404, "it has no such data"],
]);

export interface ServiceOptions {
  /** As users know it. */
  readonly name: string;
  readonly url: string;
  /** The least time between two requests, which keeps all of a process's feeds within the rate limit. */
  readonly gapMs: number;
  readonly headers?: Readonly<Record<string, string>>;
  readonly keepsCookie?: boolean;
}

export interface Call {
  readonly query?: Readonly<Record<string, string | number | undefined>>;
  /** Makes it a POST. */
  readonly body?: object;
  /** A call whose feed has closed while it waited for its turn is not made. */
  readonly signal?: AbortSignal;
}

/** One outside HTTP service. Its errors name no address and quote no reply, since either may hold a key. */
export class Service {
  private readonly pacer: Pacer;
  private pausedUntilMs = 0;
  private cookie: string | undefined;
  private readonly shared = new LRUCache<string, { text: Promise<string>; untilMs: number }>({ max: 1000 });

  constructor(
    private readonly options: ServiceOptions,
    private readonly clock: Clock,
  ) {
    this.pacer = new Pacer(clock, options.gapMs);
  }

  /** Stops every call for a while, and gives the error to throw. */
  limited(pauseMs: number): Setback {
    this.pausedUntilMs = Math.max(this.pausedUntilMs, this.clock.now() + Math.min(pauseMs, LONGEST_PAUSE_MS));
    const waitMs = this.pausedUntilMs - this.clock.now();
    return new Setback(
      `${this.options.name} limits the rate of requests. The next is in ${Math.ceil(waitMs / 1000)} s.`,
      waitMs,
    );
  }

  async request(path: string, { query = {}, body, signal }: Call): Promise<{ text: string; headers: Headers }> {
    const { clock, options } = this;
    if (clock.now() < this.pausedUntilMs) throw this.limited(0);
    await this.pacer.turn(() => !signal?.aborted);
    signal?.throwIfAborted();
    if (clock.now() < this.pausedUntilMs) throw this.limited(0);

    const url = new URL(options.url);
    if (path) url.pathname = url.pathname.replace(/\/+$/, "") + path;
    for (const [name, value] of Object.entries(query))
      if (value !== undefined) url.searchParams.set(name, String(value));
    const headers = {
      ...options.headers,
      ...(body && { "Content-Type": "application/json" }),
      ...(this.cookie && { Cookie: this.cookie }),
    };
    const deadline = new AbortController();
    const cancel = clock.after(DEADLINE_MS, () => deadline.abort());
    try {
      const response = await fetch(url, {
        method: body ? "POST" : "GET",
        headers,
        body: JSON.stringify(body),
        redirect: "manual",
        signal: deadline.signal,
      });
      this.judge(response);
      const reply = await bodyOf(response, MAX_REPLY_BYTES);
      if (!reply) throw new Setback(`${options.name} sent over 8 MiB in one reply.`, RATE_PAUSE_MS);
      return { text: reply.toString(), headers: response.headers };
    } catch (error) {
      if (error instanceof Setback) throw error;
      throw new Error(
        `${options.name} cannot be reached (${deadline.signal.aborted ? "no answer in 10 s" : (Object(error).cause?.code ?? "a network error")}).`,
      );
    } finally {
      cancel();
      deadline.abort();
    }
  }

  private judge({ ok, status, headers }: Response): void {
    const { clock, options } = this;
    const hadCookie = this.cookie !== undefined;
    if (options.keepsCookie) this.cookie = headers.getSetCookie()[0]?.split(";")[0] ?? this.cookie;
    if (ok) return;
    // X gives the time at which its limit resets, and Glassnode the seconds until then.
    const reset = Number(headers.get("x-rate-limit-reset") ?? Number.NaN) * 1000;
    const askedMs =
      retryAfterMs(headers.get("retry-after") ?? "", clock.now()) ||
      (reset > LONGEST_PAUSE_MS ? reset - clock.now() : reset);
    // Google turns a first request away, and hands out the cookie that it wants to see.
    if (status === 429) throw this.limited(this.cookie && !hadCookie ? 0 : askedMs || RATE_PAUSE_MS);
    const refusal = REFUSALS.get(status);
    if (refusal) throw new Setback(`${options.name} answered ${status}: ${refusal}.`, REFUSAL_PAUSE_MS);
    throw new Setback(
      `${options.name} answered ${status}.`,
      Math.min(retryAfterMs(headers.get("retry-after") ?? "", clock.now()) || 0, LONGEST_PAUSE_MS),
    );
  }

  /** Checks that a reply is JSON of the documented shape. */
  read<T>(schema: z.ZodType<T>, text: string): T {
    try {
      return schema.parse(JSON.parse(text));
    } catch {
      throw new Error(`${this.options.name} sent a reply that is not as it documents.`);
    }
  }

  async json<T>(schema: z.ZodType<T>, path: string, call: Call): Promise<T> {
    return this.read(schema, (await this.request(path, call)).text);
  }

  /** For a reply that serves many feeds: it is asked for at most once in `maxAgeMs`. A failure is not kept. */
  async sharedJson<T>(schema: z.ZodType<T>, path: string, query: Call["query"], maxAgeMs: number): Promise<T> {
    const key = JSON.stringify([path, query]);
    let entry = this.shared.get(key);
    if (!entry || entry.untilMs <= this.clock.now())
      entry = { text: this.request(path, { query }).then(({ text }) => text), untilMs: this.clock.now() + maxAgeMs };
    this.shared.set(key, entry);
    try {
      return this.read(schema, await entry.text);
    } catch (error) {
      this.shared.delete(key);
      throw error;
    }
  }
}
