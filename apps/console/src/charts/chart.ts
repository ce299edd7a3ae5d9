import { ColorType, createChart, type IChartApi, type UTCTimestamp } from "lightweight-charts";
import type { Theme } from "../frame/theme.ts";

/** A canvas cannot read the style sheet, so these repeat its colours. */
export const PALETTES = {
  light: {
    text: "#5a6478",
    grid: "#edf0f5",
    up: "#0e9f6e",
    down: "#e0404f",
    warn: "#d98a00",
    lines: ["#4353e8", "#c2410c", "#0e7490", "#a21caf", "#4d7c0f", "#64748b"],
  },
  dark: {
    text: "#97a3b8",
    grid: "#1c2433",
    up: "#2dd4a0",
    down: "#f76b7a",
    warn: "#f5b638",
    lines: ["#8d9bff", "#fb923c", "#38bdf8", "#e879f9", "#a3e635", "#cbd5e1"],
  },
};

export function colourAt(theme: Theme, index: number): string {
  const { lines } = PALETTES[theme];
  return lines[index % lines.length] ?? "";
}

/** The library marks its times with a brand that only a cast can give. */
export function timeOf(iso: string, laterSec = 0): UTCTimestamp {
  return (Date.parse(iso) / 1000 + laterSec) as UTCTimestamp;
}

/** The last of each time, in order, as the library demands. */
export function inOrder<Point extends { time: UTCTimestamp }>(points: readonly Point[]): Point[] {
  return [...new Map(points.map((point) => [point.time, point])).values()].sort((a, b) => a.time - b.time);
}

export function newChart(container: HTMLElement, theme: Theme): IChartApi {
  const { text, grid } = PALETTES[theme];
  return createChart(container, {
    autoSize: true,
    // The logo brings an inline style, which the page's policy forbids. The footer has the credit.
    layout: {
      background: { type: ColorType.Solid, color: "transparent" },
      textColor: text,
      attributionLogo: false,
      panes: { separatorColor: grid },
    },
    localization: { locale: "en-US" },
    grid: { vertLines: { color: grid }, horzLines: { color: grid } },
    rightPriceScale: { borderVisible: false, entireTextOnly: true },
    timeScale: { borderVisible: false, timeVisible: true, rightOffset: 3, barSpacing: 8 },
    handleScroll: { vertTouchDrag: false, mouseWheel: false },
  });
}
