import { baseOf, quote } from "@tickweave/spec";
import { refusal } from "./refusal.ts";
import { coinsOf, hasKind, type Term } from "./terms.ts";

/** The list of coins that begins next to `index` and runs in the direction of `step`. Quoted keywords may be among them. */
function coinsBeside(terms: readonly Term[], index: number, step: 1 | -1): Term[] {
  const list: Term[] = [];
  for (let at = index + step, term = terms[at]; term; at += step, term = terms[at]) {
    if (term.kind === "symbol" || (term.kind === "keyword" && step === 1)) list.push(term);
    else if (term.kind !== "and" || list.length === 0) break;
  }
  // In "tweets about BTC and ETH price", the last coin belongs to the word after it.
  const last = list.at(-1);
  const next = last && terms[terms.indexOf(last) + 1];
  if (
    step === 1 &&
    list.length > 1 &&
    next &&
    ["price", "channel", "metrics", "trends", "perpetual", "spot", "chain", "posts"].includes(next.kind)
  )
    list.pop();
  return (step === 1 ? list : list.reverse()).filter(({ kind }) => kind === "symbol");
}

/** The coins in "ETH tweets", "tweets about ETH" or "Solana transactions". They need not be markets. */
export function subjectsOf(terms: readonly Term[], kind: "posts" | "chain"): Term[] {
  return terms.flatMap((term, index) => {
    if (term.kind !== kind) return [];
    const next = terms[index + 1];
    const isNamedAfter = next?.kind === "about" || (kind === "chain" && next?.text.toLowerCase() === "on");
    return isNamedAfter
      ? coinsBeside(terms, index + 1, 1)
      : coinsBeside(terms, index, -1).slice(kind === "chain" ? -1 : 0);
  });
}

/** A quoted keyword is for the posts or the trends that were last named before it. */
function keywordsOf(terms: readonly Term[], kind: "posts" | "trends"): { keywords?: string[] } {
  const keywords = terms.flatMap((term, index) => {
    if (term.kind !== "keyword") return [];
    const owner = terms.slice(0, index).findLast((earlier) => earlier.kind === "posts" || earlier.kind === "trends");
    if (!owner)
      throw refusal(
        `Cannot tell what ${term.text} is for. Put quotes around keywords only, as in: tweets about "etf".`,
      );
    return owner.kind === kind ? term.keyword : [];
  });
  return keywords.length > 0 ? { keywords } : {};
}

function postSources(terms: readonly Term[]): object[] {
  const named = new Set(terms.flatMap((term) => (term.kind === "posts" ? (term.service ?? []) : [])));
  // Nitter's posts are tweets.
  if (named.has("nitter")) named.delete("twitter");
  if (named.size === 0 && hasKind(terms, "posts")) named.add("twitter");
  const symbols = coinsOf(subjectsOf(terms, "posts"));
  const keywords = keywordsOf(terms, "posts");
  return [...named].map((type) => ({ type, ...(symbols.length > 0 && { symbols }), ...keywords }));
}

function chainSources(terms: readonly Term[]): object[] {
  if (!hasKind(terms, "chain", "address")) return [];
  const otherChain = subjectsOf(terms, "chain").find((term) => coinsOf([term])[0] !== "SOL");
  if (otherChain)
    throw refusal(
      `Cannot follow the chain of ${quote(otherChain.text)}: chain activity is Solana's. Say "+ Solana transactions".`,
    );
  const addresses = (role: string): string[] =>
    terms.flatMap((term) => (term.kind === "address" && term.role === role ? term.address : []));
  const [accounts, programs, [token, otherToken]] = [addresses("accounts"), addresses("programs"), addresses("token")];
  const [minimum, otherMinimum] = terms.filter((term) => term.kind === "minimum");
  if (otherToken || otherMinimum)
    throw refusal("A stream follows one token, with one least value. Create another for the rest.");
  if (minimum && minimum.isSol === (token !== undefined))
    throw refusal(
      `${quote(minimum.text)} is not in the unit that is followed. Use "SOL", or "tokens" with "token <mint>".`,
    );
  const types = new Set(terms.flatMap((term) => (term.kind === "chain" ? (term.eventType ?? []) : [])));
  return [
    {
      type: "onchain",
      ...(types.has("transfer") && !types.has("tx") && { event_types: ["transfer"] }),
      ...(accounts.length > 0 && { accounts }),
      ...(programs.length > 0 && { programs }),
      ...(token && { token }),
      ...(minimum && { min_value: minimum.value }),
    },
  ];
}

/** The sources of a sentence that are not exchanges. */
export function otherSourcesOf(terms: readonly Term[]): object[] {
  const metrics = terms.flatMap((term) => (term.kind === "metrics" ? term.metrics : []));
  const currency = terms.find(
    (term, index) => term.kind === "quote" && !term.currency.startsWith("USD") && terms[index - 1]?.kind === "metrics",
  );
  if (currency)
    throw refusal(`Cannot give a metric ${currency.text}: each has its own unit, and market cap is in dollars.`);
  const activity = terms.find(
    (term) => term.kind === "metrics" && term.metrics.some((metric) => /^(gas|block)_/.test(metric)),
  );
  const before = activity && terms[terms.indexOf(activity) - 1];
  if (activity && before?.kind === "symbol" && baseOf(before.symbol) !== "ETH")
    throw refusal(
      `Cannot give ${quote(`${before.text} ${activity.text}`)}: that figure is Ethereum's. Say "+ ETH ${activity.text}".`,
    );
  return [
    ...postSources(terms),
    ...chainSources(terms),
    ...(hasKind(terms, "trends") ? [{ type: "google_trends", ...keywordsOf(terms, "trends") }] : []),
    ...(metrics.length > 0 ? [{ type: "metrics", metrics }] : []),
    ...terms.flatMap((term) => (term.kind === "socket" ? { type: "custom", url: term.url } : [])),
  ];
}
