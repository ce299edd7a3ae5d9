import type { LookupFunction } from "node:net";
import { sleep } from "@tickweave/clock";
import { ForbiddenAddress, retryAfterMs } from "@tickweave/sources";
import { messageOf } from "@tickweave/spec";
import type { DeliveryRow, Webhook } from "@tickweave/store";
import type { DeliveryOptions } from "./context.ts";
import { type Outcome, post } from "./post.ts";
import { sealContextOf, signedHeaders } from "./signing.ts";
import { sendTelegram, TELEGRAM_PAUSE_MS } from "./telegram.ts";

const [FIRST_RETRY_MS, LONGEST_RETRY_MS] = [250, 300_000];
const LONGEST_ASKED_MS = 86_400_000;
const CLEARANCE_MS = 30_000;
const GONE = 410;

/** Sends one webhook's backlog, oldest first. A message is sent only when the one before it has been taken. */
export class Courier {
  private cleared: { lookup: LookupFunction; untilMs: number } | null = null;

  constructor(
    private readonly options: DeliveryOptions,
    private readonly webhookId: string,
    private readonly signal: AbortSignal,
  ) {}

  /** Sends what is due. Gives the time until the rest is, if any waits. */
  async send(): Promise<number | null> {
    const { backlogs, clock, delivered } = this.options;
    for (;;) {
      const head = await backlogs.head(this.webhookId);
      if (!head || this.signal.aborted) return null;
      const { webhook, delivery } = head;
      const waitMs = (delivery.dueAt?.getTime() ?? 0) - clock.now();
      if (waitMs > 0) return waitMs;
      const outcome = await this.attempt(webhook, delivery);
      if (outcome.error === null) {
        await backlogs.delivered(webhook, delivery, outcome.status, new Date(clock.now()));
        delivered(webhook.tenantId, Buffer.byteLength(delivery.body));
      } else if (!this.signal.aborted) await this.failed(webhook, delivery, outcome);
      if (webhook.target.kind === "telegram") await sleep(clock, TELEGRAM_PAUSE_MS);
    }
  }

  private failed(
    webhook: Webhook,
    delivery: DeliveryRow,
    { status, error, waitMs = 0, isFinal }: Outcome,
  ): Promise<void> {
    const { backlogs, clock, settings } = this.options;
    const at = new Date(clock.now());
    const backoffMs = (Math.min(FIRST_RETRY_MS * 2 ** delivery.attempts, LONGEST_RETRY_MS) * (1 + Math.random())) / 2;
    const dueAt = new Date(at.getTime() + Math.max(backoffMs, Math.min(waitMs, LONGEST_ASKED_MS)));
    const since = webhook.failingSince ?? at;
    const isDead = at.getTime() - since.getTime() >= settings.giveUpMs;
    const disabledReason = isFinal
      ? error
      : isDead
        ? `Every attempt since ${since.toISOString()} has failed. ${error}`
        : null;
    return backlogs.failed(webhook, delivery, { status, error, dueAt, disabledReason }, at);
  }

  private async attempt(webhook: Webhook, { id, body }: DeliveryRow): Promise<Outcome> {
    const { clock, egress, settings, unseal } = this.options;
    const { signal } = this;
    const { target, oldSecret, oldSecretUntil } = webhook;
    const nowMs = clock.now();
    const sealed =
      oldSecret && oldSecretUntil && oldSecretUntil.getTime() > nowMs ? [webhook.secret, oldSecret] : [webhook.secret];
    const [secret, old] = sealed.map((each) => unseal(each, sealContextOf(webhook)));
    if (!secret)
      return {
        status: null,
        error: "The server can no longer decrypt its secret. Rotate that, or create it again.",
        isFinal: true,
      };
    if (target.kind === "telegram")
      return sendTelegram(clock, { url: settings.telegramUrl, token: secret, chatId: target.chat_id }, body, signal);
    try {
      if (!this.cleared || this.cleared.untilMs <= nowMs)
        this.cleared = { lookup: await egress.clear(target.url), untilMs: nowMs + CLEARANCE_MS };
      const headers = signedHeaders(old ? [secret, old] : [secret], id, nowMs, body);
      const { status, retryAfter } = await post(clock, target.url, body, {
        headers,
        lookup: this.cleared.lookup,
        signal,
      });
      if (status >= 200 && status < 300) return { status, error: null };
      const error = `It answered ${status}${status >= 300 && status < 400 ? ", and redirects are not followed" : ""}.`;
      return { status, error, waitMs: retryAfterMs(retryAfter ?? "", clock.now()) || 0, isFinal: status === GONE };
    } catch (error) {
      return { status: null, error: messageOf(error), isFinal: error instanceof ForbiddenAddress };
    }
  }
}
