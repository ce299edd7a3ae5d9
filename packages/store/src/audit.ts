import { and, desc, eq, lt } from "drizzle-orm";
import type { Database, Queries } from "./database.ts";
import { auditLog } from "./schema.ts";

/** Who makes a change, and when. Every change takes one, and is recorded in its own transaction. */
export interface Author {
  readonly actor: string;
  readonly requestId: string | null;
  readonly at: Date;
}

/** For a change that no request asked for. */
export function bySystem(at: Date): Author {
  return { actor: "system", requestId: null, at };
}

export type AuditRow = typeof auditLog.$inferSelect;

export async function recordChange(
  db: Queries,
  author: Author,
  tenantId: string,
  action: string,
  target: string,
): Promise<void> {
  await db.insert(auditLog).values({ ...author, tenantId, action, target });
}

export class Audit {
  constructor(private readonly database: Database) {}

  /** Newest first. A null tenant, which only the operator may ask for, gives every tenant's. */
  list(tenantId: string | null, page: { before?: number; limit: number }): Promise<AuditRow[]> {
    const ofTenant = tenantId === null ? undefined : eq(auditLog.tenantId, tenantId);
    const onPage = page.before === undefined ? undefined : lt(auditLog.id, page.before);
    return this.database.query((db) =>
      db.select().from(auditLog).where(and(ofTenant, onPage)).orderBy(desc(auditLog.id)).limit(page.limit),
    );
  }
}
