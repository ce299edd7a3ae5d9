import { cursorOf, parseStart, readPage } from "@tickweave/log";
import type { Webhook } from "@tickweave/store";
import type { DeliveryOptions } from "./context.ts";
import { gapMessage, messageFor } from "./messages.ts";

const EVENTS_IN_A_READ = 500;
/** A cursor that only passed unwanted events is stored this often. */
const SAVE_EVERY_MS = 2000;

/** Copies one webhook's messages from the log to its backlog. Two that do so at once queue nothing twice. */
export class Intake {
  private place: Pick<Webhook, "cursor" | "told">;
  private savedAtMs = 0;

  constructor(
    private readonly options: DeliveryOptions,
    /** As it was last stored. */
    private webhook: Webhook,
  ) {
    this.place = webhook;
  }

  /** Reads to the head of the log, and calls `onQueued` for each page that had messages. */
  async read(signal: AbortSignal, onQueued: () => void): Promise<void> {
    const { log, clock } = this.options;
    for (let isAtHead = false; !isAtHead && !signal.aborted; ) {
      const { webhook, place } = this;
      const page = await readPage(
        log.streams,
        webhook.streamId,
        parseStart(place, clock.now()) ?? "now",
        EVENTS_IN_A_READ,
      );
      const told = { ...place.told };
      const bodies = page.events.flatMap((json) => messageFor(webhook.target, json.toString(), told) ?? []);
      if (page.gap) bodies.unshift(gapMessage(webhook, page.gap));
      const next = { cursor: cursorOf(page.next), told };
      const isSaveDue = next.cursor !== webhook.cursor && clock.now() - this.savedAtMs >= SAVE_EVERY_MS;
      isAtHead = page.isAtHead;
      if (bodies.length === 0 && !isSaveDue) this.place = next;
      else if (!(await this.save({ ...next, bodies }))) return;
      if (bodies.length > 0) onQueued();
    }
  }

  /** False when another has moved the cursor. The next read goes on from there. */
  private async save(intake: Pick<Webhook, "cursor" | "told"> & { bodies: string[] }): Promise<boolean> {
    const { backlogs, clock, settings } = this.options;
    const { webhook } = this;
    const bound = { most: settings.backlog, noticeOf: (dropped: number) => gapMessage(webhook, "backlog", dropped) };
    const saved = await backlogs.take(webhook, intake, bound, new Date(clock.now()));
    this.webhook = saved ?? (await backlogs.enabled([webhook.streamId])).find(({ id }) => id === webhook.id) ?? webhook;
    this.place = this.webhook;
    this.savedAtMs = clock.now();
    return saved !== null;
  }
}
