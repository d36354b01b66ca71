import { Command } from "commander";
import { type EvaluateOptions, type Evaluation, evaluate } from "../../tools/evaluate/evaluate.js";
import type { RocFigures } from "../../tools/evaluate/roc.js";
import { parseClasses, parseNumber } from "../flags.js";
import { watched } from "../watcher.js";

function figureRows({ auc, averagePrecision, tpr, fpr, threshold }: RocFigures, side: string): string[][] {
  return [
    ["AUC", auc.toFixed(4)],
    ["average precision", averagePrecision.toFixed(4)],
    ["best operating point", `score ${side} ${Number(threshold.toPrecision(9))}`],
    ["  TPR", tpr.toFixed(4)],
    ["  FPR", fpr > 0 && fpr < 1e-3 ? fpr.toExponential(2) : fpr.toFixed(4)],
  ];
}

function describe(evaluation: Evaluation): string {
  const table = (rows: string[][]): string => rows.map(([name, value]) => name.padEnd(22) + value).join("\n");
  const pixels = ["pixels", `${evaluation.positives} target, ${evaluation.negatives} background`];
  const figures = table([pixels, ...figureRows(evaluation, ">")]);
  if (!evaluation.inverted) return figures;
  const note = "The ROC is flipped: the target scores lower than the background. With the score inverted:";
  return `${figures}\n\n${note}\n${table(figureRows(evaluation.inverted, "<"))}`;
}

export const command: Command = new Command("evaluate")
  .description("measure a score layer against the truth: ROC, AUC and average precision")
  .argument("<SCORE>", "a raster of scores, such as NAME.score.tif")
  .requiredOption("--truth <FILE>", "a raster of classes on the same grid, or a vector; FILE#text picks its targets")
  .option("--class <K>", "the target's class (default: every class but 0)", parseNumber)
  .option("--ignore <K,...>", "classes that count as neither target nor background", parseClasses)
  .option("--plot <FILE.svg>", "draw the ROC")
  .option("--json", "print JSON")
  .addHelpText("after", "\nExample:\n  hsdemix evaluate layers/tarp.score.tif --truth demo/truth.tif --class 1")
  .action(async (score: string, { json, ...options }: EvaluateOptions & { json?: boolean }): Promise<void> => {
    const evaluation = await watched((watcher) => evaluate(score, { ...options, ...watcher }));
    console.log(json ? JSON.stringify({ ...evaluation, curve: undefined }, null, 2) : describe(evaluation));
  });
