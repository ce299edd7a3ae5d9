import { type ReactElement, useEffect, useRef } from "react";

export interface Cell {
  readonly x: number;
  /** From the bottom. */
  readonly y: number;
  readonly size: number;
  readonly colour: string;
}

/** A grid with a pixel for each cell, which the style sheet stretches. The largest few cells are at full strength. */
export function Heat({
  label,
  cells,
  columns,
  rows,
  left,
  below,
}: {
  label: string;
  cells: readonly Cell[];
  columns: number;
  rows: number;
  /** The top's and the bottom's names. */
  left: readonly [string, string];
  below: readonly [string, string];
}): ReactElement {
  const canvas = useRef<HTMLCanvasElement>(null);
  useEffect(() => {
    const pen = canvas.current?.getContext("2d");
    if (!pen) return;
    const full = Float64Array.from(cells, ({ size }) => size).sort()[Math.floor(cells.length * 0.98)] || 1;
    pen.clearRect(0, 0, columns, rows);
    for (const { x, y, size, colour } of cells) {
      pen.globalAlpha = Math.min(size / full, 1);
      pen.fillStyle = colour;
      pen.fillRect(x, rows - 1 - y, 1, 1);
    }
  }, [cells, columns, rows]);
  return (
    <div className="heat muted small">
      <div className="upright">
        <span>{left[0]}</span>
        <span>{left[1]}</span>
      </div>
      <canvas ref={canvas} width={columns} height={rows} role="img" aria-label={label} />
      <div className="level">
        <span>{below[0]}</span>
        <span>{below[1]}</span>
      </div>
    </div>
  );
}
