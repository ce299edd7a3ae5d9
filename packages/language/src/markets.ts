import { baseOf, normaliseSymbol, quote } from "@tickweave/spec";
import { refusal } from "./refusal.ts";
import { hasKind, type Term } from "./terms.ts";

/** Symbols and the exchanges that they are read from. No exchanges means the server's default ones. */
export interface Markets {
  readonly symbols: string[];
  readonly exchanges: string[];
  readonly mode: "failover" | "merge";
}

/** Splits "BTC on binance and ETH on kraken" in two. A clause ends once it has both symbols and exchanges. */
function clausesOf(terms: readonly Term[]): Term[][] {
  const lead = terms.find(({ kind }) => kind === "symbol" || kind === "exchange")?.kind;
  const clauses: Term[][] = [];
  let clause: Term[] = [];
  const isWhole = (): boolean => hasKind(clause, "symbol") && hasKind(clause, "exchange");
  for (const term of terms) {
    if (term.kind === lead && isWhole()) {
      clauses.push(clause);
      clause = [];
    }
    clause.push(term);
  }
  // Symbols or exchanges that are left over at the end go with the clause before them.
  const rest = isWhole() ? [] : (clauses.pop() ?? []);
  return [...clauses, [...rest, ...clause]];
}

/** A word such as "perps" or "in EUR" holds for the symbols before it, back to the last such word; else for those after. */
function modifierOf(clause: readonly Term[], index: number, kinds: readonly Term["kind"][]): Term | undefined {
  const isOne = ({ kind }: Term): boolean => kinds.includes(kind);
  const leads = clause.findIndex(isOne) < clause.findIndex(({ kind }) => kind === "symbol");
  return leads ? clause.slice(0, index).findLast(isOne) : clause.slice(index).find(isOne);
}

function symbolsOf(clause: readonly Term[]): string[] {
  const used = new Set<Term | undefined>();
  const symbols = clause.flatMap((term, index) => {
    if (term.kind !== "symbol") return [];
    const currency = term.isBare ? modifierOf(clause, index, ["quote"]) : undefined;
    const market = modifierOf(clause, index, ["perpetual", "spot"]);
    used.add(currency).add(market);
    const pair = currency?.kind === "quote" ? `${baseOf(term.symbol)}/${currency.currency}` : term.symbol;
    if (currency?.kind === "quote" && currency.currency === baseOf(pair))
      throw refusal(`${currency.currency} has no price ${currency.text}. Name the other coins alone.`);
    return market?.kind === "perpetual" && !pair.includes(":") ? (normaliseSymbol(`${pair}-PERP`) ?? pair) : pair;
  });
  const loose = clause.find(
    (term, index) =>
      ["quote", "perpetual", "spot"].includes(term.kind) && !used.has(term) && clause[index - 1]?.kind !== term.kind,
  );
  if (loose)
    throw refusal(
      `Cannot tell which coin ${quote(loose.text)} is for. Write each market as a pair, like BTC/EUR or BTC/USDT:USDT.`,
    );
  return [...new Set(symbols)];
}

export function marketsOf(terms: readonly Term[]): Markets[] {
  return clausesOf(terms).map((clause) => {
    const exchanges = [...new Set(clause.flatMap((term) => (term.kind === "exchange" ? term.id : [])))];
    const [failover, merge] = ["failover", "merge"].map((wanted) => clause.find(({ kind }) => kind === wanted));
    if (failover && merge)
      throw refusal(`${quote(failover.text)} and ${quote(merge.text)} contradict each other. Keep one.`);
    if (failover && exchanges.length < 2)
      throw refusal(`${quote(failover.text)} needs two exchanges, as in "on binance or okx".`);
    return {
      symbols: symbolsOf(clause),
      exchanges,
      mode: merge || (exchanges.length > 1 && !failover) ? "merge" : "failover",
    };
  });
}
