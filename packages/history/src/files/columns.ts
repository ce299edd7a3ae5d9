/** Where a trade's parts stand in a row. -1 is a part that the file lacks. */
export interface Columns {
  readonly time: number;
  /** A date in a column of its own, to go before the time of day. */
  readonly date: number;
  readonly price: number;
  readonly amount: number;
  readonly side: number;
  /** Binance's way to give the side: true when the taker sold. */
  readonly buyerIsMaker: number;
  readonly id: number;
  readonly symbol: number;
  /** The time zone that the header names. */
  readonly zone: string;
}

/** For each part, the names that it goes by, best first. */
const NAMES = {
  time: "timestamp ts transacttime tradetime time datetime timestampms timems timeutc unix unixtime epoch createdat executedat date t",
  price: "price px tradeprice rate p",
  amount: "qty quantity size sz baseamount amount basevolume volume vol q",
  side: "side takerside direction aggressor aggressorside buysell type",
  buyerIsMaker: "isbuyermaker buyermaker buyerismaker m",
  id: "tradeid aggtradeid id tid trdmatchid",
  symbol: "symbol pair market instrument instid ticker",
};

function plain(name: string): string {
  return name.toLowerCase().replace(/[([].*[)\]]|[^a-z0-9]/g, "");
}

function zoneOf(name: string): string {
  const [, sign, hours = "", minutes = "00"] = /(?:utc|gmt) ?([+-])(\d{1,2})(?::(\d\d))?/i.exec(name) ?? [];
  return sign ? `${sign}${hours.padStart(2, "0")}:${minutes}` : "Z";
}

/** The columns that a header names, or the parts that it lacks. */
export function columnsOf(header: readonly string[]): Columns | string[] {
  const names = header.map(plain);
  const find = (part: keyof typeof NAMES): number =>
    NAMES[part]
      .split(" ")
      .map((name) => names.indexOf(name))
      .find((index) => index >= 0) ?? -1;
  const lacking = (["time", "price", "amount"] as const).filter((part) => find(part) < 0);
  if (lacking.length > 0) return lacking;
  const time = find("time");
  const parts = {
    price: find("price"),
    amount: find("amount"),
    side: find("side"),
    buyerIsMaker: find("buyerIsMaker"),
    id: find("id"),
    symbol: find("symbol"),
  };
  return { time, date: names.indexOf("date"), ...parts, zone: zoneOf(header[time] ?? "") };
}

export function isCandleHeader(header: readonly string[]): boolean {
  return ["open", "high", "low"].every((name) => header.map(plain).includes(name));
}

const NUMBER = /^[\d.,]+(e[+-]?\d+)?$/i;
const FLAG = /^(true|false)$/i;

/** The header that a download without one would have: Kraken's trades, or Binance's single or aggregated ones. */
export function impliedHeader(cells: readonly string[]): string[] | null {
  const areNumbers = (from: number, to: number): boolean => cells.slice(from, to).every((cell) => NUMBER.test(cell));
  if (cells.length === 3 && /^\d{4}|^\d\d?[./-]|^\d[.,]\d+e/i.test(cells[0] ?? "") && areNumbers(1, 3))
    return ["time", "price", "amount"];
  if (cells.length > 8) return null;
  if (FLAG.test(cells[5] ?? "") && areNumbers(0, 5))
    return ["id", "price", "qty", "quote", "time", "isbuyermaker", "best"];
  if (FLAG.test(cells[6] ?? "") && areNumbers(0, 6))
    return ["id", "price", "qty", "first", "last", "time", "isbuyermaker", "best"];
  return null;
}
