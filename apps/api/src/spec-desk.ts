import { spendDaily } from "@tickweave/auth";
import type { Reading } from "@tickweave/language";
import { problemFromIssues, type StreamSpec } from "@tickweave/spec";
import type { Caller } from "./callers.ts";
import type { ApiOptions } from "./context.ts";
import { checkAgainstPlan } from "./plan-check.ts";

/** Turns what a tenant asks for into a spec that its plan allows and this server can run. */
export class SpecDesk {
  constructor(private readonly options: ApiOptions) {}

  async check(spec: StreamSpec, { limits }: Caller): Promise<void> {
    checkAgainstPlan(spec, limits);
    const issues = await this.options.sources.check(spec);
    if (issues.length > 0)
      throw problemFromIssues(
        "invalid_spec",
        issues.map(({ path, message }) => ({ path: `spec.${path}`, message })),
      );
  }

  read(sentence: string, caller: Caller): Promise<Reading> {
    const { interpreter, log, usage } = this.options;
    const { tenantId, limits } = caller;
    return interpreter.read(sentence, {
      id: tenantId,
      limits,
      check: (spec) => this.check(spec, caller),
      async admit(): Promise<void> {
        const refusal = await spendDaily(log, caller, "llm_requests_per_day");
        if (refusal) throw refusal;
      },
      meter(tokens: number): void {
        usage.of(tenantId).llmTokens += tokens;
      },
    });
  }
}
