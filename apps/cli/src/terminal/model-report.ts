import { percent } from "@tickweave/models";
import type { ClassReport, ModelReport, RangeReport } from "@tickweave/spec";
import { tableOf } from "./output.ts";

function rowsOfClasses({ name, baselines, accuracy_interval, calibration, ...own }: ClassReport): string[][] {
  const cellsOf = ({ accuracy, f1, log_loss, brier }: ClassReport["baselines"][string]): string[] => [
    ...[percent(accuracy), f1.toFixed(3), log_loss?.toFixed(4) ?? "-", brier.toFixed(4)],
  ];
  return [
    [name, "model", ...cellsOf(own), accuracy_interval.map(percent).join(" to "), calibration.error.toFixed(3)],
    ...Object.entries(baselines).map(([baseline, marks]) => ["", baseline, ...cellsOf(marks)]),
  ];
}

function rowsOfRanges({ name, pinball, coverage, nominal_coverage, baselines: { constant } }: RangeReport): string[][] {
  const coverageOf = (share: number): string =>
    nominal_coverage > 0 ? `${percent(share)} for ${percent(nominal_coverage)}` : "-";
  return [
    [name, "model", pinball.toPrecision(4), coverageOf(coverage)],
    ["", "constant", constant.pinball.toPrecision(4), coverageOf(constant.coverage)],
  ];
}

/** A model's figures beside those of the naive baselines, and the verdict. */
export function textOfReport(report: ModelReport): string {
  const classes = [{ ...report, name: "up" }, ...report.classes].flatMap(rowsOfClasses);
  return [
    `Tested on ${report.samples} windows that it was not trained on.\n`,
    tableOf(["target", "by", "accuracy", "F1", "log loss", "Brier", "95% interval", "calibration error"], classes),
    ...(report.ranges.length > 0
      ? [tableOf(["target", "by", "pinball loss", "coverage"], report.ranges.flatMap(rowsOfRanges))]
      : []),
    `${report.verdict}\n`,
  ].join("\n");
}
