import type { Training } from "@tickweave/spec";
import { and, asc, eq, inArray, lte, not, notInArray, or, type SQL, sql } from "drizzle-orm";
import { bySystem, recordChange } from "../audit.ts";
import { type Database, isAnyOf } from "../database.ts";
import { models, modelVersions, tenants } from "../schema.ts";
import type { Tenant } from "../tenants.ts";
import { IS_IN_USE, type Model, queued } from "./models.ts";
import { addVersion, isVersion, type NewVersion } from "./versions.ts";

/** Any number that no other advisory lock here has. */
const CLAIM_LOCK = 7_451_803;
const DAY_MS = 86_400_000;

export interface Job {
  readonly model: Model;
  readonly tenant: Tenant;
}

function isHeld({ model: { id, run } }: Job): SQL | undefined {
  return and(eq(models.id, id), eq(models.run, run), eq(models.state, "running"));
}

function outcomeOf({ comparison }: NewVersion, version: number, inUse: number | null): string {
  if (!comparison)
    return `Version ${version} is not in use: too few windows were new to version ${inUse} to compare them.`;
  if (comparison.against !== inUse) return `Version ${version} is not in use: version ${inUse} was chosen meanwhile.`;
  return `Version ${version} is not in use: it did not beat version ${inUse} on ${comparison.samples} windows that neither saw.`;
}

/** What workers ask about every tenant's models. No route may call it. */
export class Trainings {
  constructor(private readonly database: Database) {}

  models(ids: readonly string[]): Promise<Job[]> {
    return this.database.query((db) =>
      db
        .select({ model: models, tenant: tenants })
        .from(models)
        .innerJoin(tenants, eq(tenants.id, models.tenantId))
        .where(isAnyOf(models.id, ids)),
    );
  }

  /** As JSON. */
  async checkpoint({ id, version }: Pick<Model, "id" | "version">): Promise<string | null> {
    const [row] = await this.database.query((db) =>
      db
        .select({ json: modelVersions.checkpoint })
        .from(modelVersions)
        .where(isVersion(id, version ?? 0)),
    );
    return row?.json ?? null;
  }

  /** Takes the job that has waited longest, or one whose lease has lapsed. A tenant has one job running at a time. */
  claim(at: Date, until: Date): Promise<Job | null> {
    const isBusy = sql`exists (select from ${models} other
      where other.tenant_id = ${tenants.id} and other.state = 'running' and other.due_at > ${at.toISOString()}::timestamptz)`;
    const isWanted = or(eq(models.automatic, false), eq(models.cause, "requested"), IS_IN_USE);
    const isDue = and(
      inArray(models.state, ["queued", "running"]),
      lte(models.dueAt, at),
      eq(tenants.suspended, false),
    );
    return this.database.transact(async (db) => {
      await db.execute(sql`select pg_advisory_xact_lock(${CLAIM_LOCK})`);
      const [due] = await db
        .select({ id: models.id, tenant: tenants })
        .from(models)
        .innerJoin(tenants, eq(tenants.id, models.tenantId))
        .where(and(isDue, isWanted, sql`not ${isBusy}`))
        .orderBy(asc(models.dueAt), asc(models.ordinal))
        .limit(1)
        .for("no key update", { of: models, skipLocked: true });
      if (!due) return null;
      const [model] = await db
        .update(models)
        .set({
          state: "running",
          progress: 0,
          dueAt: until,
          run: sql`${models.run} + 1`,
          attempts: sql`${models.attempts} + 1`,
        })
        .where(eq(models.id, due.id))
        .returning();
      return model ? { model, tenant: due.tenant } : null;
    });
  }

  /** False when the job was cancelled, deleted or taken by another. */
  async update(
    job: Job,
    change: Partial<Pick<Model, "state" | "progress" | "detail" | "attempts" | "dueAt">>,
  ): Promise<boolean> {
    return (await this.database.query((db) => db.update(models).set(change).where(isHeld(job)))).rowCount === 1;
  }

  /** Stores what a job made. It is put in use if it beat the version in use, or if `rival` says that there was none. */
  finish(job: Job, made: NewVersion, rival: number | null, at: Date): Promise<void> {
    return this.database.transact(async (db) => {
      const [model] = await db.select().from(models).where(isHeld(job)).for("no key update");
      if (!model) return;
      const version = model.lastVersion + 1;
      const isPromoted = rival === null || (rival === model.version && made.comparison?.is_better === true);
      const isKept = await addVersion(db, model.id, { ...made, version, isPromoted }, at);
      const outcome = isPromoted ? `Version ${version} is in use.` : outcomeOf(made, version, model.version);
      const detail = isKept ? outcome : `${outcome} It is not among the best five, and is not kept.`;
      await db.update(models).set({ state: "done", progress: 1, detail, dueAt: at }).where(eq(models.id, model.id));
      if (isPromoted) await recordChange(db, bySystem(at), model.tenantId, "model.promote", model.id);
    });
  }

  /** Deletes the automatic models that no stream has used since `idleSince`. */
  async sweep(at: Date, idleSince: Date): Promise<void> {
    const isAskedBy = (time: Date): SQL | undefined => and(eq(models.automatic, true), lte(models.askedAt, time));
    await this.database.query(async (db) => {
      await db
        .update(models)
        .set({ askedAt: at })
        .where(and(isAskedBy(new Date(at.getTime() - DAY_MS)), IS_IN_USE));
      await db.delete(models).where(and(isAskedBy(idleSince), not(IS_IN_USE)));
    });
  }

  /** Queues a job, unless the model has had one or another version since it was read. */
  async retrain({ id, run, version }: Model, cause: Training["cause"], at: Date): Promise<boolean> {
    const isAsRead = and(eq(models.id, id), eq(models.run, run), eq(models.version, version ?? 0));
    const isIdle = notInArray(models.state, ["queued", "running"]);
    return (
      (await this.database.query((db) => db.update(models).set(queued(cause, at)).where(and(isAsRead, isIdle))))
        .rowCount === 1
    );
  }
}
