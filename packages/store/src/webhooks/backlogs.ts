import { and, asc, eq, isNull, lte, type SQL, sql } from "drizzle-orm";
import { bySystem, recordChange } from "../audit.ts";
import { type Database, isAnyOf, type Queries } from "../database.ts";
import { deliveries, webhooks } from "../schema.ts";
import type { DeliveryRow, Webhook } from "./webhooks.ts";

const LOG_LENGTH = 1000;
const TRIM_EVERY = 100;
/** An overflow frees this share of the backlog, so that a slow receiver gets more than gap notices. */
const DROPPED_SHARE = 0.1;

export interface Intake extends Pick<Webhook, "cursor" | "told"> {
  readonly bodies: readonly string[];
}

export interface Bound {
  readonly most: number;
  noticeOf(dropped: number): string;
}

function isPending(webhookId: string): SQL | undefined {
  return and(eq(deliveries.webhookId, webhookId), sql`is_pending`);
}

function isRow({ webhookId, number, id }: DeliveryRow): SQL | undefined {
  return and(eq(deliveries.webhookId, webhookId), eq(deliveries.number, number), eq(deliveries.id, id));
}

/** The oldest messages give way to one notice, which takes the place of the last of them. */
async function bound(
  db: Queries,
  { id: webhookId, lastNumber }: Webhook,
  { most, noticeOf }: Bound,
  at: Date,
): Promise<void> {
  const [head] = await db
    .select()
    .from(deliveries)
    .where(isPending(webhookId))
    .orderBy(asc(deliveries.number))
    .limit(1);
  if (!head || lastNumber - head.number < most) return;
  const number = lastNumber - Math.floor(most * (1 - DROPPED_SHARE));
  const gone = await db
    .delete(deliveries)
    .where(and(isPending(webhookId), lte(deliveries.number, number)))
    .returning({ dropped: deliveries.dropped });
  const dropped = gone.reduce((sum, row) => sum + (row.dropped ?? 1), 0);
  const { attempts, status, error, dueAt } = head;
  const notice = { id: `msg_${webhookId}_${number}_gap`, body: noticeOf(dropped), dropped };
  await db.insert(deliveries).values({ webhookId, number, ...notice, attempts, status, error, dueAt, createdAt: at });
}

/** What workers do with every tenant's webhooks. No route may call it. */
export class Backlogs {
  constructor(private readonly database: Database) {}

  /** Those that are enabled: all, or those of `streamIds`. */
  enabled(streamIds?: readonly string[]): Promise<Webhook[]> {
    const ofStreams = streamIds && isAnyOf(webhooks.streamId, streamIds);
    return this.database.query((db) =>
      db
        .select()
        .from(webhooks)
        .where(and(isNull(webhooks.disabledReason), ofStreams)),
    );
  }

  /** Queues the messages of the events after `webhook`'s cursor. Null, and no change, if another has moved that. */
  take(
    { id, cursor: from }: Webhook,
    { cursor, told, bodies }: Intake,
    limit: Bound,
    at: Date,
  ): Promise<Webhook | null> {
    return this.database.transact(async (db) => {
      const [webhook] = await db
        .update(webhooks)
        .set({ cursor, told, lastNumber: sql`${webhooks.lastNumber} + ${bodies.length}` })
        .where(and(eq(webhooks.id, id), eq(webhooks.cursor, from)))
        .returning();
      if (!webhook || bodies.length === 0) return webhook ?? null;
      const first = webhook.lastNumber - bodies.length + 1;
      const rows = bodies.map((body, index) => ({
        webhookId: id,
        number: first + index,
        id: `msg_${id}_${first + index}`,
        body,
        createdAt: at,
      }));
      await db.insert(deliveries).values(rows);
      await bound(db, webhook, limit, at);
      return webhook;
    });
  }

  /** The oldest message that waits, with its webhook as that is now. */
  async head(webhookId: string): Promise<{ webhook: Webhook; delivery: DeliveryRow } | null> {
    const [row] = await this.database.query((db) =>
      db
        .select({ webhook: webhooks, delivery: deliveries })
        .from(deliveries)
        .innerJoin(webhooks, and(eq(webhooks.id, webhookId), isNull(webhooks.disabledReason)))
        .where(isPending(webhookId))
        .orderBy(asc(deliveries.number))
        .limit(1),
    );
    return row ?? null;
  }

  async delivered(
    { id, failingSince }: Webhook,
    delivery: DeliveryRow,
    status: number | null,
    at: Date,
  ): Promise<void> {
    await this.database.query(async (db) => {
      const change = { isPending: false, status, attempts: delivery.attempts + 1, attemptedAt: at, dueAt: null };
      await db.update(deliveries).set(change).where(isRow(delivery));
      if (failingSince) await db.update(webhooks).set({ failingSince: null }).where(eq(webhooks.id, id));
      if (delivery.number % TRIM_EVERY === 0 || delivery.dropped)
        await db
          .delete(deliveries)
          .where(and(eq(deliveries.webhookId, id), lte(deliveries.number, delivery.number - LOG_LENGTH)));
    });
  }

  failed(
    { id, tenantId, failingSince }: Webhook,
    delivery: DeliveryRow,
    { disabledReason, ...attempt }: Pick<DeliveryRow, "status" | "error" | "dueAt"> & Pick<Webhook, "disabledReason">,
    at: Date,
  ): Promise<void> {
    return this.database.transact(async (db) => {
      await db
        .update(webhooks)
        .set({ failingSince: failingSince ?? at, disabledReason })
        .where(eq(webhooks.id, id));
      // The backlog may have overflowed meanwhile, and then its notice has taken this message's place.
      const head = sql`(select min(number) from ${deliveries} where webhook_id = ${id} and is_pending)`;
      const isHead = and(eq(deliveries.webhookId, id), eq(deliveries.number, head));
      await db
        .update(deliveries)
        .set({ ...attempt, attempts: delivery.attempts + 1, attemptedAt: at })
        .where(isHead);
      if (disabledReason) await recordChange(db, bySystem(at), tenantId, "webhook.disable", id);
    });
  }
}
