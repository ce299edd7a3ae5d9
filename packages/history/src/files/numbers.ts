const PLAIN = /^[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?$/i;
const WITH_POINT = /^[+-]?(?:\d{1,3}(?:,\d{2,3})*,\d{3}|\d*)(?:\.\d*)?(?:e[+-]?\d+)?$/i;
const WITH_COMMA = /^[+-]?(?:\d{1,3}(?:\.\d{3})+|\d*)(?:,\d*)?(?:e[+-]?\d+)?$/i;
/** One mark before exactly three digits may set off either thousands or decimals. */
const TWO_WAYS = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;
const DECORATION = /[\s'’$€£¥₿]/g;

export type DecimalMark = "." | ",";

/** The decimal mark that a cell proves, if any. */
export function markOf(cell: string): DecimalMark | null {
  const text = cell.replace(DECORATION, "");
  if (TWO_WAYS.test(text) || /^[+-]?\d*(e[+-]?\d+)?$/i.test(text)) return null;
  if (/^[+-]?0,/.test(text)) return ",";
  return WITH_POINT.test(text) ? "." : WITH_COMMA.test(text) ? "," : null;
}

export function isTwoWays(cell: string): boolean {
  return TWO_WAYS.test(cell.replace(DECORATION, ""));
}

/** NaN for anything that is not a number written with `mark`. */
export function readNumber(cell: string, mark: DecimalMark): number {
  if (mark === "." && PLAIN.test(cell)) return Number(cell);
  const text = cell.replace(DECORATION, "");
  const own = markOf(text) ?? mark;
  const plain = own === "." ? text.replaceAll(",", "") : text.replaceAll(".", "").replace(",", ".");
  return PLAIN.test(plain) && (own === "." ? WITH_POINT : WITH_COMMA).test(text) ? Number(plain) : Number.NaN;
}
