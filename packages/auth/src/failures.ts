import type { Log } from "@tickweave/log";
import { Problem } from "@tickweave/spec";

const FAILURES_ALLOWED = 20;
const WINDOW_SEC = 60;

/**
 * Counts a failed authentication, and gives what to answer it with. Right credentials are never refused for the
 * failures of others, who may share the address.
 */
export async function countFailure(log: Pick<Log, "quotas">, address: string, failure: Problem): Promise<Problem> {
  const { allowed, resetSec } = await log.quotas.spend(`auth:${address}`, 1, FAILURES_ALLOWED, WINDOW_SEC);
  if (allowed) return failure;
  const detail = `Too many failed attempts from this address. Check the credentials, and wait ${resetSec} s.`;
  return new Problem("rate_limited", detail, { retryAfterSec: resetSec });
}
