import { type MarketChannel, type Metric, SOLANA_ADDRESS } from "@tickweave/spec";
import { hasKind, type Meaning, type PhraseReader } from "./terms.ts";
import { countOf, numberWord } from "./timing.ts";
import { phraseTable } from "./words.ts";

const channel = (name: MarketChannel): Meaning => ({ kind: "channel", channel: name });
const metrics = (...names: Metric[]): Meaning => ({ kind: "metrics", metrics: names });

const PHRASES = phraseTable<Meaning>([
  ["tweets,tweet,twitter,x posts,on x,from x,crypto twitter", { kind: "posts", service: "twitter" }],
  ["bluesky,bsky,tweets on bluesky,tweets from bluesky,blue sky,skeets", { kind: "posts", service: "bluesky" }],
  ["nitter", { kind: "posts", service: "nitter" }],
  ["posts,mentions,sentiment,social,social media,chatter,buzz", { kind: "posts" }],
  ["onchain,on-chain,on chain,chain,blockchain", { kind: "chain" }],
  ["transactions,transaction,txs,tx,txns", { kind: "chain", eventType: "tx" }],
  ["transfers,transfer", { kind: "chain", eventType: "transfer" }],
  ["google trends,google trend,trends,google searches,search interest,search trends,search volume", { kind: "trends" }],
  [
    "order book,order books,orderbook,orderbooks,order-book,book,books,depth,l2,imbalance,spread,microprice,heatmap",
    channel("book"),
  ],
  ["funding,funding rate,funding rates", channel("funding")],
  ["open interest,open-interest,oi", channel("open_interest")],
  ["liquidations,liquidation,liqs", channel("liquidations")],
  ["sopr", metrics("sopr")],
  ["nvt,nvt ratio", metrics("nvt")],
  ["nupl", metrics("nupl")],
  ["exchange flows,exchange flow", metrics("exchange_inflow", "exchange_outflow", "exchange_netflow")],
  ["exchange inflows,exchange inflow,inflows", metrics("exchange_inflow")],
  ["exchange outflows,exchange outflow,outflows", metrics("exchange_outflow")],
  ["exchange netflow,netflow,net flow,netflows,net flows", metrics("exchange_netflow")],
  ["gas,gas price,gas prices,gas fees,gas fee,gwei", metrics("gas_price")],
  ["network activity,block usage", metrics("gas_used_ratio", "block_transactions")],
  ["market cap,market caps,marketcap,mcap,market capitalization,market capitalisation", metrics("market_cap")],
  ["dominance", metrics("dominance")],
  [
    "from glassnode,from etherscan,from coingecko,real time,can you,could you,thank you,keep an eye,keep track,set up,as well,right now",
    { kind: "filler" },
  ],
]);
export const SOURCE_WORDS: readonly string[] = PHRASES.phrases;

const ROLES = new Map<string, "accounts" | "programs" | "token">([
  ...["account", "accounts", "wallet", "wallets", "address"].map((word) => [word, "accounts"] as const),
  ["program", "programs"],
  ["programs", "programs"],
  ["token", "token"],
  ["mint", "token"],
]);

const readPhrase: PhraseReader = (words) => PHRASES.read(words);

/** An address with no word before it has the role of the one before it. */
const readAddress: PhraseReader = ([first, second], before) => {
  const role = ROLES.get(first?.lower ?? "");
  const address = (role ? second : first)?.text ?? "";
  const earlier = before.findLast((term) => term.kind === "address");
  return SOLANA_ADDRESS.test(address)
    ? [{ kind: "address", address, role: role ?? earlier?.role ?? "accounts" }, role ? 2 : 1]
    : null;
};

/** "transfers over 100 SOL". Without the unit it could be a price, or dollars. */
const readMinimum: PhraseReader = (words, before) => {
  const [lead, digits, thousands, unit] =
    /^(?:over|above|>|at least|more than|larger than|bigger than) ([\d,.]+)(k?) (sol|tokens)\b/.exec(
      words.map(({ lower }) => lower).join(" "),
    ) ?? [];
  const value = countOf(digits);
  if (!lead || value === undefined || !hasKind(before, "chain", "address")) return null;
  return [{ kind: "minimum", value: value * (thousands ? 1000 : 1), isSol: unit === "sol" }, lead.split(" ").length];
};

/** "top 10 coins", "the five largest cryptos by market cap". */
const readTop: PhraseReader = (words) => {
  const [lead, after, before] =
    /^(?:top[ -]?(\w+)|(\w+) (?:largest|biggest))(?: (?:coins|cryptos?|cryptocurrencies|tokens))?(?: by (?:market cap|mcap))?(?= |$)/.exec(
      words.map(({ lower }) => lower).join(" "),
    ) ?? [];
  const count = numberWord(after ?? before);
  const rest = words.slice(lead?.split(" ").length);
  // "The 10 largest transfers" ranks something other than coins.
  if (
    /(\d|largest|biggest)$|^top \w+$/.test(lead ?? "") &&
    (readPhrase(rest, []) || /^(trades|volumes?|exchanges)$/.test(rest[0]?.lower ?? ""))
  )
    return null;
  return lead && count !== undefined && count >= 1 && Number.isInteger(count)
    ? [{ kind: "top", count }, lead.split(" ").length]
    : null;
};

const readLiteral: PhraseReader = ([word]) => {
  if (word && /^wss?:\/\//.test(word.lower)) return [{ kind: "socket", url: word.text }, 1];
  return word && /^["“].+["”]$/.test(word.text) ? [{ kind: "keyword", keyword: word.text.slice(1, -1) }, 1] : null;
};

export const SOURCE_READERS = [readLiteral, readAddress, readMinimum, readTop, readPhrase];
