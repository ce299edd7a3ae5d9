import { ALWAYS_KEPT, eventSchema, type PublishedEvent } from "@tickweave/spec";
import { printable } from "./output.ts";

const HEADER_EVERY_ROWS = 40;

function figure(value: unknown, digits = 7): string {
  if (typeof value === "number") return String(Number(value.toPrecision(digits)));
  return typeof value === "object" && value !== null ? figure(Object.values(value)[0], digits) : "-";
}

function remarksOf({ quality: { simulated, complete, filled, sources }, alerts = [] }: PublishedEvent): string {
  const troubled = Object.entries(sources).flatMap(([source, state]) => (state === "live" ? [] : `${source} ${state}`));
  return [
    ...alerts.map(({ name }) => `ALERT ${name}`),
    simulated && "simulated",
    !complete && "incomplete",
    filled && "filled",
    ...troubled,
  ]
    .filter(Boolean)
    .join(", ");
}

type Cell = [name: string, text: string];

/** The fields that are none of `known`, each as its first figure. */
function otherCells(event: PublishedEvent, known: readonly string[]): Cell[] {
  return Object.entries(event).flatMap(([name, value]): Cell[] => {
    if (known.includes(name)) return [];
    if (name === "indicators") return Object.entries(Object(value)).map(([inner, part]) => [inner, figure(part, 5)]);
    return [[name, typeof value === "string" ? value : figure(value)]];
  });
}

function cellsOf(event: PublishedEvent): Cell[] {
  if (!event.raw_data || event.trade_count === undefined) return otherCells(event, ALWAYS_KEPT);
  const { sources } = event.quality;
  const cells: Cell[] = [
    ["close", figure(event.price_close)],
    ["volume", figure(event.volume_sum, 5)],
    ["trades", String(event.trade_count)],
  ];
  if (["twitter", "nitter", "bluesky"].some((name) => name in sources))
    cells.push(["tweets", String(event.tweets)], ["sentiment", figure(event.sentiment_avg, 2)]);
  if ("onchain" in sources) cells.push(["onchain", String(event.onchain_count)]);
  if ("custom" in sources) cells.push(["custom", String(event.custom_count)]);
  if (event.book !== undefined)
    cells.push(["spread", figure(event.book?.spread)], ["imbalance", figure(event.book?.imbalance, 2)]);
  if (event.liquidations)
    cells.push(
      ["longs lost", figure(event.liquidations.long_notional, 5)],
      ["shorts lost", figure(event.liquidations.short_notional, 5)],
    );
  for (const [name, value] of Object.entries({ ...event.series, ...event.indicators }))
    cells.push([name, figure(value, 5)]);
  for (const [name, { ready, p_up }] of Object.entries(event.models ?? {}))
    cells.push([`${name} p_up`, ready ? figure(p_up, 3) : "-"]);
  if (event.signal !== undefined)
    cells.push(["score", figure(event.signal?.signal.score)], ["signal says", event.signal?.signal.action ?? "-"]);
  return [...cells, ...otherCells(event, Object.keys(eventSchema.shape))];
}

/** Events as the rows of a table that grows. */
export class EventTable {
  private rows = 0;

  rowOf(event: PublishedEvent): string {
    const cells = cellsOf(event);
    const line = (time: string, symbol: string, part: 0 | 1, remarks: string): string =>
      `${printable([time.padEnd(12), symbol.padEnd(13), ...cells.map((cell) => cell[part].padStart(Math.max(cell[0].length, 10))), remarks].join("  ")).trimEnd()}\n`;
    const header = this.rows++ % HEADER_EVERY_ROWS === 0 ? line("time (UTC)", "symbol", 0, "") : "";
    return header + line(event.ts.slice(11, -1).replace(".000", ""), event.symbol, 1, remarksOf(event));
  }
}
