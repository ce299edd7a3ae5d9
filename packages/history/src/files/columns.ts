import { quote } from "@tickweave/spec";

/** For each part of a row, the names that it goes by, best first. */
const NAMES = {
  time: `opentime timeopen opentimestamp windowstart starttime timeperiodstart timestamp ts transacttime tradetime time
    datetime timestampms timems timeutc unix unixtime unixtimestamp epoch createdat createdtime executedat snappedat
    opendatetime gmttime localtime utc start date dateutc datetimeutc eventdate day t closetime timeclose`,
  price: "price px tradeprice rate priceusd prices p",
  amount: "qty quantity size sz baseamount amount basevolume volume vol q",
  side: "side takerside direction aggressor aggressorside buysell type",
  /** Binance's way to give the side: true when the taker sold. */
  buyerIsMaker: "isbuyermaker buyermaker buyerismaker m",
  id: "tradeid aggtradeid id tid trdmatchid",
  symbol: "symbol pair market instrument instrumentname instid ticker",
  open: "open openprice priceopen openingprice 24hopen openusd o",
  high: "high highprice pricehigh 24hhigh highusd h",
  low: "low lowprice pricelow 24hlow lowusd l",
  close: "close closeprice priceclose closingprice closelast closepriceusd closeusd adjclose lastprice c",
  vwap: "vwap",
  equity: "equity totalequity portfoliovalue accountvalue totalvalue nav balance capital value",
};

/** Where the parts of a trade or a candle stand in a row. -1 is a part that the file lacks. */
export type Columns = { readonly [Part in keyof typeof NAMES]: number } & {
  /** A date in a column of its own, to go before the time of day. */
  readonly date: number;
  /** All that may be a candle's volume, likeliest first. */
  readonly volumes: readonly number[];
  /** The offset from UTC that the header names. */
  readonly zone: string | null;
  readonly isTimedAtClose: boolean;
  /** Whether the amount's name is one that a candle's volume has too. */
  readonly isAmountAVolume: boolean;
};

/** Without units in brackets, and without the translation that OKX puts after a slash. */
function plain(name: string): string {
  return name
    .slice(0, 100)
    .toLowerCase()
    .replace(/\/.*[^ -~].*|[([].*[)\]]|[^a-z0-9]/g, "");
}

function zoneOf(name: string): string | null {
  const [named, sign, hours = "", minutes = "00"] = /(?:utc|gmt)(?: ?([+-])(\d{1,2})(?::(\d\d))?)?/i.exec(name) ?? [];
  return sign ? `${sign}${hours.padStart(2, "0")}:${minutes}` : named ? "Z" : null;
}

function volumesIn(header: readonly string[]): number[] {
  const rankOf = (name: string): number => {
    const isOther = /taker|buy|sell|volat|change|delta|balance|price|avg|\b[se]?ma\b|_ma\b/i.test(name);
    if (isOther || !/vol|^(v|turnover|amount|qty|quantity)$/.test(plain(name))) return -1;
    if (/quote|usd|eur|currency|turnover|to$/i.test(name)) return 4;
    return /tick/i.test(name) ? 3 : /base/i.test(name) ? 0 : /^(v|vol|volume)$/.test(plain(name)) ? 1 : 2;
  };
  const ranks = header.map(rankOf);
  return [0, 1, 2, 3, 4]
    .flatMap((wanted) => ranks.flatMap((rank, index) => (rank === wanted ? index : [])))
    .slice(0, 8);
}

export function columnsOf(header: readonly string[]): Columns {
  const names = header.map(plain);
  const find = (part: keyof typeof NAMES): number =>
    NAMES[part]
      .split(/\s+/)
      .map((name) => names.indexOf(name))
      .find((index) => index >= 0) ?? -1;
  const time = find("time");
  return {
    time,
    date: names.indexOf("date"),
    price: find("price"),
    amount: find("amount"),
    side: find("side"),
    buyerIsMaker: find("buyerIsMaker"),
    id: find("id"),
    symbol: find("symbol"),
    open: find("open"),
    high: find("high"),
    low: find("low"),
    close: find("close"),
    vwap: find("vwap"),
    equity: find("equity"),
    volumes: volumesIn(header),
    zone: zoneOf(header[time] ?? ""),
    isAmountAVolume: /vol/.test(names[find("amount")] ?? ""),
    isTimedAtClose: /^(closetime|timeclose)$/.test(names[time] ?? ""),
  };
}

/** Why a header will not do, and the remedy. */
export function lackOf(header: readonly string[] | null): string {
  const { time, price, close } = columnsOf(header ?? []);
  const lacking = time < 0 ? "time" : Math.max(price, close) < 0 ? "price" : "amount";
  const cause =
    header && Math.max(time, price, close) >= 0
      ? `Its header ${quote(header.join(","))} has no column for the ${lacking}.`
      : "It has no header that names its columns.";
  return `${cause} Give it one like timestamp,price,amount,side or timestamp,open,high,low,close,volume.`;
}
