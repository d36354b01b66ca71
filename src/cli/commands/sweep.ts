import { Command } from "commander";
import type { SweepPoint, SweepResult } from "../../tools/sweep/result.js";
import { SWEEP_OPTIONS, type SweepOptions, sweep } from "../../tools/sweep/sweep.js";
import { addOptions, parseClasses, parseNumber } from "../flags.js";
import { watched } from "../watcher.js";

const COLUMN = 13;
const EXAMPLE = `
Example:
  hsdemix sweep cube.hdr --target tower.json --preset paper --truth truth.tif --class 16 --plot sweep.svg`;

function describe({ points, best, automatic, paperTop, pixels, sampledPixels }: SweepResult): string {
  const line = (cells: string[]): string =>
    cells
      .map((cell) => cell.padEnd(COLUMN))
      .join("")
      .trimEnd();
  const lineOf = (point: SweepPoint): string => {
    const { lambda, activeShare, objective, gap, auc, tpr, fpr } = point;
    const marks = Object.entries({ "top of the paper's grid": paperTop, automatic, "best AUC": best?.lambda });
    return line([
      lambda.toPrecision(5),
      `${(100 * activeShare).toFixed(2)}%`,
      objective.toPrecision(7),
      gap.toExponential(1),
      ...[auc, tpr, fpr].flatMap((figure) => figure?.toFixed(4) ?? []),
      marks.flatMap(([name, at]) => (at === lambda ? name : [])).join(", "),
    ]);
  };
  return [
    line(["lambda", "active", "objective", "gap", ...(best ? ["AUC", "TPR", "FPR"] : [])]),
    ...points.map(lineOf),
    ...(sampledPixels < pixels ? [`\nEstimated from ${sampledPixels} of the scene's ${pixels} pixels.`] : []),
    ...(best ? [`\nThe best AUC is ${best.auc?.toFixed(4)}, at --lambda ${best.lambda.toPrecision(5)}.`] : []),
  ].join("\n");
}

const own: Command = new Command("sweep")
  .description("solve at each lambda of the paper's grid and above it: active share, objective and AUC")
  .argument("<SCENE>", "a hyperspectral raster")
  .requiredOption("--target <SOURCE>", "one target, as for detect")
  .option("--truth <FILE>", "a raster of classes on the scene's grid, or a vector, for the AUC")
  .option("--class <K>", "the target's class (default: every class but 0)", parseNumber)
  .option("--ignore <K,...>", "classes that count as neither target nor background", parseClasses)
  .option("--plot <FILE.svg>", "draw the sweep")
  .option("--json", "print JSON");

export const command: Command = addOptions(own, SWEEP_OPTIONS)
  .addHelpText("after", EXAMPLE)
  .action(async (scene: string, { json, ...options }: SweepOptions & { json?: boolean }): Promise<void> => {
    const result = await watched((watcher) => sweep({ ...options, scene, ...watcher }));
    console.log(json ? JSON.stringify(result, null, 2) : describe(result));
  });
