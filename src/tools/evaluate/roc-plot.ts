import { basename } from "node:path";
import { type Axis, plotSvg, type Series } from "../../outputs/plot.js";
import { writeNamedFile } from "../../storage/atomic-file.js";
import type { Roc } from "./roc.js";

/** The ROC twice: as it is usually drawn, and with the low false alarm rates, where detection happens, spread out. */
export async function writeRocPlot(path: string, scorePath: string, roc: Roc): Promise<void> {
  const rarest = 10 ** Math.floor(Math.log10(0.5 / roc.negatives));
  const rates = Array.from({ length: 101 }, (_, step) => rarest ** (1 - step / 100));
  const best = `best point: TPR ${roc.tpr.toFixed(3)}, FPR ${roc.fpr.toPrecision(2)}`;
  const series: Series[] = [
    { name: `AUC ${roc.auc.toFixed(4)}`, x: roc.curve.fpr, y: roc.curve.tpr },
    { name: best, x: [roc.fpr], y: [roc.tpr], style: "dots" },
    { name: "chance", x: rates, y: rates, style: "dashed", colour: "#888" },
  ];
  const y: Axis = { label: "true positive rate", range: [0, 1] };
  const svg = plotSvg(`ROC of ${basename(scorePath)}`, [
    { x: { label: "false positive rate", range: [0, 1] }, y, series },
    {
      x: { label: "false positive rate (logarithmic)", log: true, range: [rarest, 1] },
      y,
      series: series.map((line) => ({ ...line, name: undefined })),
    },
  ]);
  await writeNamedFile(path, svg);
}
