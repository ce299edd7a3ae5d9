const [WIDTH, LEFT, BOTTOM, TOP] = [1000, 76, 26, 10];
const MOST_POINTS = 1000;
const TICKS = 4;

export function escaped(text: string): string {
  return text.replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

type Range = readonly [least: number, most: number];

export interface Axis {
  readonly range: Range;
  name(value: number): string;
}

export function rangeOf(...lists: (readonly number[])[]): Range {
  const values = lists.flat();
  const [least, most] = [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  const margin = least === most ? Math.abs(least) / 100 || 0.01 : 0;
  return [least - margin, most + margin];
}

/** One chart as SVG. */
export class Figure {
  private readonly parts: string[] = [];

  constructor(
    private readonly title: string,
    private readonly height: number,
    private readonly across: Axis,
    private readonly up: Axis,
  ) {
    for (let tick = 0; tick <= TICKS; tick++) {
      const [x = 0, y = 0] = [across, up].map(({ range: [least, most] }) => least + ((most - least) * tick) / TICKS);
      const anchor = tick === 0 ? "start" : tick === TICKS ? "end" : "middle";
      this.parts.push(
        `<path class="grid" d="M${LEFT} ${this.y(y)}H${WIDTH}"/><text x="${LEFT - 8}" y="${this.y(y) + 4}" text-anchor="end">${up.name(y)}</text>`,
        `<text x="${this.x(x)}" y="${height - 6}" text-anchor="${anchor}">${across.name(x)}</text>`,
      );
    }
  }

  private x(value: number): number {
    const [least, most] = this.across.range;
    return Number((LEFT + ((WIDTH - LEFT) * (value - least)) / (most - least)).toFixed(1));
  }

  private y(value: number): number {
    const [least, most] = this.up.range;
    return Number((TOP + ((this.height - BOTTOM - TOP) * (most - value)) / (most - least)).toFixed(1));
  }

  /** A long series keeps the lowest and the highest value of each stretch, and its two ends. */
  line(kind: string, xs: readonly number[], ys: readonly number[]): this {
    const stride = Math.ceil(xs.length / MOST_POINTS);
    const kept = new Set([0, xs.length - 1]);
    for (let from = 0; from < xs.length; from += stride) {
      const stretch = ys.slice(from, from + stride);
      for (const pick of [Math.min, Math.max]) kept.add(from + stretch.indexOf(stretch.reduce((a, b) => pick(a, b))));
    }
    const points = [...kept].sort((a, b) => a - b).map((at) => `${this.x(xs[at] ?? 0)},${this.y(ys[at] ?? 0)}`);
    this.parts.push(`<polyline class="${kind}" points="${points.join(" ")}"/>`);
    return this;
  }

  bar(kind: string, [from, to]: Range, value: number): void {
    const [x, y] = [this.x(from), this.y(value)];
    this.parts.push(
      `<rect class="${kind}" x="${x}" y="${y}" width="${(this.x(to) - x - 1).toFixed(1)}" height="${(this.y(0) - y).toFixed(1)}"/>`,
    );
  }

  marker(side: "buy" | "sell", x: number, y: number, words: string): void {
    this.parts.push(
      `<path class="${side}" d="M${this.x(x)} ${this.y(y)}l4 ${side === "buy" ? 8 : -8}h-8z"><title>${escaped(words)}</title></path>`,
    );
  }

  toString(): string {
    const title = escaped(this.title);
    return `<h2>${title}</h2><svg viewBox="0 0 ${WIDTH} ${this.height}" role="img" aria-label="${title}">${this.parts.join("")}</svg>`;
  }
}
