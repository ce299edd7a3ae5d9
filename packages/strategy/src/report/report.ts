import { isoTime } from "@tickweave/spec";
import { DAY_MS } from "../calendar.ts";
import type { Fill } from "../fills.ts";
import { drawdownsOf, type Measures, measuresOf, returnsOf } from "../measures.ts";
import { type Axis, escaped, Figure, rangeOf } from "./figure.ts";

const BINS = 41;
const MOST_MARKERS = 4000;

const STYLE = `:root{color-scheme:light dark}body{font:14px/1.5 system-ui,sans-serif;max-width:1000px;margin:0 auto;padding:24px 16px}
h1{font-size:22px;margin:0;overflow-wrap:anywhere}h2{font-size:15px;margin:28px 0 6px}p{margin:4px 0;opacity:.75}svg{width:100%}
table{border-collapse:collapse;margin-top:16px}td,th{padding:4px 0 4px 28px;text-align:right;border-bottom:1px solid #8884}
th:first-child{padding-left:0;text-align:left}text{fill:currentColor;opacity:.7;font-size:12px}.grid{stroke:#8883}
polyline{fill:none;stroke-width:1.4}.own{stroke:#5565f0}.market{stroke:#8b95a7}.loss{stroke:#e0404f}.buy{fill:#0e9f6e}.sell{fill:#e0404f}`;

export interface Plotted {
  readonly title: string;
  readonly notes: readonly string[];
  readonly times: readonly number[];
  readonly equity: readonly number[];
  /** These come with a backtest, and not with a curve from elsewhere. */
  readonly market?: {
    readonly holding: readonly number[];
    readonly prices: readonly number[];
    readonly fills: readonly Fill[];
  };
}

function money(value: number): string {
  return value.toLocaleString(
    "en-US",
    Math.abs(value) < 100 ? { maximumSignificantDigits: 4 } : { maximumFractionDigits: 0 },
  );
}

function percent(share: number | null, digits = 1): string {
  return share === null
    ? "-"
    : `${(100 * share).toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits, notation: Math.abs(share) > 1e4 ? "scientific" : "standard" })}%`;
}

/** Each measure by name, for each of several curves. */
export function measureRows(...curves: Measures[]): string[][] {
  const rows: Record<string, (measures: Measures) => string> = {
    "Final equity": ({ final_equity }) =>
      final_equity.toLocaleString("en-US", { minimumFractionDigits: 2, maximumFractionDigits: 2 }),
    Return: ({ total_return }) => percent(total_return),
    CAGR: ({ cagr }) => percent(cagr),
    Sharpe: ({ sharpe }) => sharpe?.toFixed(2) ?? "-",
    Sortino: ({ sortino }) => sortino?.toFixed(2) ?? "-",
    "Max drawdown": ({ max_drawdown }) => percent(max_drawdown),
  };
  return Object.entries(rows).map(([name, cell]) => [name, ...curves.map(cell)]);
}

/** By day where there are enough days. Steps without a change, as when there is no position, are left out. */
function histogramOf({ times, equity }: Plotted): Figure {
  const daily = [...new Map(times.map((ts, at) => [Math.ceil(ts / DAY_MS), equity[at] ?? 0])).values()];
  const isDaily = daily.length > 60;
  const returns = returnsOf(isDaily ? daily : equity).filter((each) => each !== 0);
  const reach = Math.max(...rangeOf(returns, [0]).map(Math.abs));
  const width = (2 * reach) / BINS;
  const counts = new Array<number>(BINS).fill(0);
  for (const each of returns) {
    const bin = Math.min(Math.floor((each + reach) / width), BINS - 1);
    counts[bin] = (counts[bin] ?? 0) + 1;
  }
  const up: Axis = { range: [0, 4 * Math.ceil(Math.max(...counts, 1) / 4)], name: money };
  const figure = new Figure(
    `Histogram of returns by ${isDaily ? "day" : "step"}, where equity moved`,
    200,
    { range: [-reach, reach], name: (share) => percent(share, 2) },
    up,
  );
  for (const [bin, count] of counts.entries())
    figure.bar(bin < (BINS - 1) / 2 ? "sell" : "buy", [bin * width - reach, (bin + 1) * width - reach], count);
  return figure;
}

/** One page that needs no network and no script. */
export function reportOf(plotted: Plotted): string {
  const { title, notes, times, equity, market } = plotted;
  const span = rangeOf(times);
  const across: Axis = {
    range: span,
    name: (ts) =>
      isoTime(Math.round(ts))
        .slice(0, span[1] - span[0] > 10 * DAY_MS ? 10 : 19)
        .replace("T", " "),
  };
  const curves = market ? [equity, market.holding] : [equity];
  const drawdowns = drawdownsOf(equity).map((each) => -each || 0);
  const growth = new Figure(market ? "Equity, beside buy-and-hold in grey" : "Equity", 300, across, {
    range: rangeOf(...curves),
    name: money,
  });
  if (market) growth.line("market", times, market.holding);
  const figures = [
    growth.line("own", times, equity),
    new Figure("Drawdown", 170, across, { range: rangeOf(drawdowns), name: percent }).line("loss", times, drawdowns),
    histogramOf(plotted),
  ];
  if (market) {
    const fills = market.fills.slice(-MOST_MARKERS);
    const name = `Trades: ${fills.length < market.fills.length ? "the last " : ""}${fills.length} fills, buys in green and sells in red`;
    const trades = new Figure(name, 320, across, {
      range: rangeOf(
        market.prices,
        fills.map(({ price }) => price),
      ),
      name: money,
    }).line("market", times, market.prices);
    for (const { ts, side, units, price, reason } of fills)
      trades.marker(side, Date.parse(ts), price, `${ts} ${side} ${units} at ${price.toPrecision(7)} (${reason})`);
    figures.push(trades);
  }
  const rows = measureRows(...curves.map((values) => measuresOf(times, values))).map(
    ([name, ...cells]) => `<tr><th>${name}</th><td>${cells.join("</td><td>")}</td></tr>`,
  );
  return `<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${escaped(title)}</title><style>${STYLE}</style>
<h1>${escaped(title)}</h1>${notes.map((note) => `<p>${escaped(note)}</p>`).join("")}
<table>${market ? "<tr><td></td><th>Strategy</th><th>Buy and hold</th></tr>" : ""}${rows.join("")}</table>
${figures.join("\n")}
</html>
`;
}
