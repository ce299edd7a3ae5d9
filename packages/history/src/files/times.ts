import { parseTimestamp } from "@tickweave/spec";

export type DateOrder = "dmy" | "mdy";

const MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
const CLOCK =
  /[ T,]+(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?\s*(am|pm)?\s*(z|utc|gmt)?\s*([+-]\d\d(?::?\d\d)?)?$/i;
const YEAR_FIRST = /^(\d{4})[/.-](\d{1,2})[/.-](\d{1,2})$/;
const YEAR_LAST = /^(\d{1,2})([/.-]) ?(\d{1,2})\2 ?(\d{4}|\d\d)\b/;
const PACKED = /^(20\d\d)([01]\d)([0-3]\d)(?:[ T]?([0-2]\d):?([0-5]\d):?([0-5]\d))?$/;
const SCIENTIFIC = /^(\d)[.,](\d+)e\+?(\d{1,2})$/i;
/** An epoch number in seconds has ten digits, and one with fewer has lost whole seconds. */
const LEAST_DIGITS = 10;

/** What a date that ends in its year shows of the order of its day and month. Null when it is not such a date. */
export function orderOf(cell: string): DateOrder | "either" | null {
  const [, first, , second] = YEAR_LAST.exec(cell) ?? [];
  if (first === undefined) return null;
  if (Number(second) > 12) return Number(first) > 12 ? null : "mdy";
  return Number(first) > 12 ? "dmy" : "either";
}

/** A row's time, with its date where that stands apart. */
export function timeCell(cells: readonly string[], { time, date }: { time: number; date: number }): string {
  const cell = cells[time] ?? "";
  return date >= 0 && /^\d\d?:/.test(cell) ? `${cells[date] ?? ""} ${cell}` : cell;
}

/** Why a time that a spreadsheet has rewritten cannot be recovered, or null. */
export function damageOf(cell: string): string | null {
  const decimals = SCIENTIFIC.exec(cell)?.[2];
  if (decimals !== undefined && decimals.length + 1 < LEAST_DIGITS) {
    return "was rounded to scientific notation, as a spreadsheet does on saving, and its digits are lost. Use the original download";
  }
  return /^[34]\d{4}([.,]\d+)?$/.test(cell)
    ? "looks like a spreadsheet's day number. Format the column as a date and time, and save it again"
    : null;
}

function dateOf(text: string, order: DateOrder): (string | number | undefined)[] {
  const yearFirst = YEAR_FIRST.exec(text);
  if (yearFirst) return yearFirst.slice(1);
  const [whole, first, , second, year] = YEAR_LAST.exec(text) ?? [];
  if (whole === text) return order === "dmy" ? [year, second, first] : [year, first, second];
  const words =
    text
      .toLowerCase()
      .replace(/^(mon|tue|wed|thu|fri|sat|sun)[a-z]*/, "")
      .match(/\d+(?:st|nd|rd|th)?|[a-z]+/g) ?? [];
  const month = MONTHS.findIndex((name) => words.some((word) => word.startsWith(name))) + 1;
  const numbers = words.filter((word) => /^\d/.test(word)).map((word) => word.replace(/\D/g, ""));
  if (month === 0 || words.length !== 3 || numbers.length !== 2) return [];
  return numbers[0]?.length === 4 ? [numbers[0], month, numbers[1]] : [numbers[1], month, numbers[0]];
}

function two(value: string | number | undefined): string {
  return String(value).padStart(2, "0");
}

/** Epoch milliseconds from an epoch number or any usual spelling of a date. `zone` holds where the cell names none. */
export function readTime(cell: string, order: DateOrder, zone = "Z"): number | null {
  const packed = PACKED.exec(cell);
  if (packed)
    return parseTimestamp(
      `${packed.slice(1, 4).join("-")}T${packed
        .slice(4)
        .map((part) => part ?? "00")
        .join(":")}${zone}`,
    );
  // A year, or a spreadsheet's day number, is not an epoch in seconds.
  if (/^\d{1,8}(\.\d*)?$/.test(cell)) return null;
  const plain = zone === "Z" || /^[\d.]+$/.test(cell) ? parseTimestamp(cell) : null;
  if (plain !== null || cell.length > 64) return plain;
  if (/^\d{1,3}([,. '])(\d{3}\1){2,}\d{3}$/.test(cell)) return parseTimestamp(cell.replace(/\D/g, ""));
  if (/^\d+,\d+$/.test(cell)) return parseTimestamp(cell.replace(",", "."));
  const [, lead, decimals = "", exponent] = SCIENTIFIC.exec(cell) ?? [];
  if (lead)
    return parseTimestamp(
      `${lead}${decimals.padEnd(Number(exponent), "0").slice(0, Number(exponent))}.${decimals.slice(Number(exponent))}0`,
    );

  const [clock = "", hours = "0", minutes = "00", seconds = "00", fraction = "0", half, utc, offset] =
    CLOCK.exec(cell) ?? [];
  const [year, month, day] = dateOf(cell.slice(0, cell.length - clock.length).trim(), order);
  if (year === undefined) return null;
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === "pm" ? 12 : 0) : hours;
  return parseTimestamp(
    `${String(year).padStart(4, "20")}-${two(month)}-${two(day)}T${two(hour)}:${minutes}:${seconds}.${fraction}${offset ?? (utc ? "Z" : zone)}`,
  );
}
