import { baseOf, formatInterval, quote } from "@tickweave/spec";
import { fieldOf, nameOf } from "./indicators.ts";
import { refusal } from "./refusal.ts";
import { coinsOf, hasKind, type Term } from "./terms.ts";

export interface Rules {
  /** The fields of the spec. */
  readonly spec: {
    filter?: string;
    alerts: { name: string; when: string; cooldown_sec?: number }[];
    transforms: object[];
  };
  /** The terms that are left to say what the stream reads. */
  readonly terms: Term[];
}

interface Subject {
  readonly field: string;
  readonly coin?: string;
}

interface Comparison {
  readonly expression: string;
  readonly subject: Subject;
  readonly next: number;
}

const OF_RULES: readonly Term["kind"][] = ["compare", "number", "cooldown"];

function expressionOf(left: string, op: Extract<Term, { kind: "compare" }>["op"], right: string | number): string {
  const earlier = typeof right === "number" ? right : `previous.${right}`;
  const rises = `${left} > ${right} && previous.${left} <= ${earlier}`;
  const falls = `${left} < ${right} && previous.${left} >= ${earlier}`;
  if (op === "crosses") return `(${rises} || ${falls})`;
  return op === "rises" ? rises : op === "falls" ? falls : `${left} ${op} ${right}`;
}

/** Reads "alert me when …", "only when …" and the transforms out of a sentence's terms. */
class RuleReader {
  readonly spec: Rules["spec"] = { alerts: [], transforms: [] };
  /** The places of the terms that a rule has used up. */
  readonly spent = new Set<number>();
  private readonly hasSeveralCoins: boolean;

  constructor(private readonly terms: readonly Term[]) {
    this.hasSeveralCoins = coinsOf(terms).length > 1;
  }

  /** The place of the first term from `at` that says something of its own. */
  private seek(at: number): number {
    let next = at;
    while (this.terms[next]?.kind === "filler" || this.terms[next]?.isRead) next++;
    return next;
  }

  /** "RSI", "BTC", "ETH's volume". A coin alone means its price. */
  private subjectAt(from: number): [Subject, next: number] | null {
    const at = this.seek(from);
    const term = this.terms[at];
    const coin = term?.kind === "symbol" ? baseOf(term.symbol) : undefined;
    const fieldAt = coin ? this.seek(at + 1) : at;
    const field = fieldOf(this.terms[fieldAt]);
    if (field) return [{ field, coin }, fieldAt + 1];
    return coin ? [{ field: "price_close", coin }, at + 1] : null;
  }

  private comparisonAt(from: number, implied?: Subject): Comparison | null {
    const first = this.terms[this.seek(from)];
    if (first?.kind === "signal" && first.action) {
      const field = "signal.signal.action";
      return { expression: `${field} == "${first.action}"`, subject: { field }, next: this.seek(from) + 1 };
    }
    const [named, afterSubject = from] = this.subjectAt(from) ?? [];
    const subject = named ? { ...named, coin: named.coin ?? implied?.coin } : implied;
    const at = this.seek(afterSubject);
    const [compare, other] = [this.terms[at], this.terms[this.seek(at + 1)]];
    const right = other?.kind === "number" ? other.value : fieldOf(other);
    if (!subject || compare?.kind !== "compare" || right === undefined) return null;
    const guard =
      subject.coin && this.hasSeveralCoins ? `symbol.startsWith(${JSON.stringify(`${subject.coin}/`)}) && ` : "";
    return { expression: guard + expressionOf(subject.field, compare.op, right), subject, next: this.seek(at + 1) + 1 };
  }

  private textOf(from: number, to: number): string {
    return this.terms
      .slice(from, to)
      .map(({ text }) => text)
      .join(" ");
  }

  private conditionAfter(lead: number): { when: string; name: string } {
    let last = this.comparisonAt(lead + 1);
    if (!last)
      throw refusal(`Cannot read ${quote(this.textOf(lead, lead + 8))}. Write it like "when RSI drops below 30".`);
    let when = last.expression;
    for (;;) {
      const at = this.seek(last.next);
      const joiner = this.terms[at]?.text.toLowerCase();
      const further: Comparison | null =
        joiner === "and" || joiner === "or" ? this.comparisonAt(at + 1, last.subject) : null;
      if (!further) break;
      if (joiner === "and" && last.subject.coin && further.subject.coin !== last.subject.coin)
        throw refusal("Each event is of one symbol, so a condition cannot ask about two coins at once.");
      when += ` ${joiner === "and" ? "&&" : "||"} ${further.expression}`;
      this.spent.add(at);
      last = further;
    }
    for (let at = lead; at < last.next; at++) if (this.isUsedUp(at, lead)) this.spent.add(at);
    return { when, name: this.textOf(lead + 1, last.next).slice(0, 100) };
  }

  /** A coin in a rule is a market only when the sentence has not named it before. */
  private isUsedUp(at: number, lead: number): boolean {
    const term = this.terms[at];
    if (term?.kind !== "symbol") return term !== undefined && OF_RULES.includes(term.kind);
    const isIt = (other: Term): boolean => other.kind === "symbol" && baseOf(other.symbol) === baseOf(term.symbol);
    return term.isBare && this.terms.slice(0, lead).some(isIt);
  }

  private fieldsAfter(lead: number): string[] {
    const fields: string[] = [];
    for (let at = this.seek(lead + 1); at < this.terms.length; at = this.seek(at + 1)) {
      const term = this.terms[at];
      const field =
        term?.kind === "indicator" ? `indicators.${nameOf(term)}` : term?.kind === "signal" ? "signal" : fieldOf(term);
      if (field) fields.push(field);
      else if (term?.kind !== "and") break;
    }
    if (fields.length === 0) throw refusal('Name the fields to keep, as in "keep only price and volume".');
    return fields;
  }

  read(): void {
    const { spec, terms, spent } = this;
    const kept: string[] = [];
    for (const [at, term] of terms.entries()) {
      const alert = spec.alerts.at(-1);
      if (term.kind === "alert") spec.alerts.push(this.conditionAfter(at));
      else if (term.kind === "filter") {
        const { when } = this.conditionAfter(at);
        spec.filter = spec.filter ? `(${spec.filter}) && (${when})` : when;
      } else if (term.kind === "project") kept.push(...this.fieldsAfter(at));
      else if (term.kind === "resample" || term.kind === "count")
        spec.transforms.push({ op: term.kind, window: formatInterval(term.interval) });
      else if (term.kind === "cooldown" && alert) alert.cooldown_sec = term.seconds;
      else if (OF_RULES.includes(term.kind) && !spent.has(at))
        throw refusal(`Cannot tell what ${quote(this.textOf(at, at + 2))} belongs to.`);
    }
    const counts = hasKind(terms, "count") ? ["count"] : [];
    if (kept.length > 0) spec.transforms.push({ op: "project", fields: [...kept, ...counts] });
  }
}

export function rulesOf(terms: readonly Term[]): Rules {
  const reader = new RuleReader(terms);
  reader.read();
  return { spec: reader.spec, terms: terms.filter((_, at) => !reader.spent.has(at)) };
}
