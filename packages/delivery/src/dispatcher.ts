import type { Cancel } from "@tickweave/clock";
import { onAppend } from "@tickweave/log";
import type { Webhook } from "@tickweave/store";
import type { DeliveryOptions } from "./context.ts";
import { Courier } from "./courier.ts";
import { Errand } from "./errand.ts";
import { Intake } from "./intake.ts";

/** One webhook at work. Its intake never waits for its receiver. */
class Route {
  readonly streamId: string;
  readonly reading: Errand;
  private readonly sending: Errand;
  private readonly halt = new AbortController();
  private readonly unsubscribe: Cancel;
  private cancelRetry: Cancel = () => {};

  constructor(options: DeliveryOptions, webhook: Webhook) {
    const { clock, log, complain } = options;
    const { signal } = this.halt;
    const [intake, courier] = [new Intake(options, webhook), new Courier(options, webhook.id, signal)];
    const send = (): void => void this.sending.request();
    const read = (): void => void this.reading.request();
    this.streamId = webhook.streamId;
    this.reading = new Errand(() => intake.read(signal, send), complain);
    this.sending = new Errand(async () => {
      this.cancelRetry();
      const waitMs = await courier.send();
      if (waitMs !== null && !signal.aborted) this.cancelRetry = clock.after(waitMs, send);
    }, complain);
    this.unsubscribe = onAppend(log.bus, webhook.streamId, read, read);
  }

  /** Makes up for lost announcements, for faults, and for what a tenant changed. */
  look(): void {
    void this.reading.request();
    void this.sending.request();
  }

  stop(): void {
    this.halt.abort();
    this.unsubscribe();
    this.cancelRetry();
  }
}

/** Runs the webhooks of the streams that one worker holds, each by itself. */
export class Dispatcher {
  private readonly routes = new Map<string, Route>();

  constructor(private readonly options: DeliveryOptions) {}

  /** Starts and stops the webhooks of `streamIds`, or of all streams. Calls must not overlap. */
  async review(held: { has(streamId: string): boolean }, streamIds?: readonly string[]): Promise<void> {
    const asked = streamIds?.filter((id) => held.has(id));
    const enabled = asked?.length === 0 ? [] : await this.options.backlogs.enabled(asked);
    const wanted = new Map(
      enabled.filter(({ streamId }) => held.has(streamId)).map((webhook) => [webhook.id, webhook]),
    );
    const scope = streamIds && new Set(streamIds);
    for (const [id, route] of this.routes) {
      if (wanted.has(id) || scope?.has(route.streamId) === false) continue;
      route.stop();
      this.routes.delete(id);
    }
    for (const [id, webhook] of wanted) {
      const route = this.routes.get(id) ?? new Route(this.options, webhook);
      this.routes.set(id, route);
      route.look();
    }
  }

  /** Puts all that has been published in the backlogs. */
  async flush(): Promise<void> {
    await Promise.all([...this.routes.values()].map(({ reading }) => reading.request()));
  }

  stop(): void {
    for (const route of this.routes.values()) route.stop();
    this.routes.clear();
  }
}
