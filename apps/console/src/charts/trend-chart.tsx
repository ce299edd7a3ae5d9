import { BaselineSeries, type IChartApi, type ISeriesApi } from "lightweight-charts";
import { type ReactElement, useEffect, useRef } from "react";
import { useTheme } from "../frame/theme.ts";
import { inOrder, newChart, PALETTES, timeOf } from "./chart.ts";

/** One figure over time, green above `base` and red below. */
export function TrendChart({
  label,
  points,
  base = 0,
}: {
  label: string;
  points: readonly { ts: string; value: number }[];
  base?: number;
}): ReactElement {
  const theme = useTheme();
  const container = useRef<HTMLDivElement>(null);
  const drawn = useRef<{ chart: IChartApi; series: ISeriesApi<"Baseline"> } | null>(null);
  useEffect(() => {
    if (!container.current) return undefined;
    const chart = newChart(container.current, theme);
    chart.applyOptions({ handleScroll: false, handleScale: false });
    drawn.current = { chart, series: chart.addSeries(BaselineSeries, { lineWidth: 2, priceLineVisible: false }) };
    return () => chart.remove();
  }, [theme]);
  useEffect(() => {
    const { up, down } = PALETTES[theme];
    drawn.current?.series.applyOptions({
      baseValue: { type: "price", price: base },
      topLineColor: up,
      bottomLineColor: down,
    });
    drawn.current?.series.setData(inOrder(points.map(({ ts, value }) => ({ time: timeOf(ts), value }))));
    drawn.current?.chart.timeScale().fitContent();
  }, [points, base, theme]);
  return <div ref={container} className="chart short" role="img" aria-label={label} />;
}
