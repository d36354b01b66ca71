import { InputError, optionError } from "../../common/errors.js";
import type { Watcher } from "../../common/progress.js";
import { openScene } from "../../raster/open.js";
import type { Scene } from "../../raster/scene.js";
import { RasterPair } from "./pair.js";
import { type Roc, type RocFigures, streamRoc } from "./roc.js";
import { writeRocPlot } from "./roc-plot.js";
import { openTruth, type Question } from "./truth.js";

export interface EvaluateOptions extends Watcher, Question {
  /** A raster of classes on the grid of the scores, or a vector, as FILE[#text]. */
  readonly truth: string;
  /** An SVG file to draw the ROC in. */
  readonly plot?: string;
}

export interface Evaluation extends Roc {
  /** Whether the AUC is below 0.5: the target then scores lower than the background. */
  readonly flipped: boolean;
  /** If so, the figures for taking the pixels that score below the threshold. */
  readonly inverted: RocFigures | null;
}

const CLASSES_NAMED = 20;

/** One reading of the question: which way the scores point, and what the truth's no-data stands for. */
function measure(pair: RasterPair, options: EvaluateOptions, sign: 1 | -1, unlabelled: number): Promise<Roc> {
  const { class: wanted, ignore = [] } = options;
  return streamRoc((visit) =>
    pair.walk((score, stored) => {
      const label = Number.isNaN(stored) ? unlabelled : stored;
      if (Number.isNaN(label) || ignore.includes(label)) return;
      visit(sign * score, wanted === undefined ? label !== 0 : label === wanted);
    }, options),
  );
}

async function emptyClassError(pair: RasterPair, roc: Roc, options: EvaluateOptions): Promise<InputError> {
  const classes = new Set<number>();
  await pair.walk((_, label) => {
    if (classes.size < CLASSES_NAMED && !Number.isNaN(label)) classes.add(label);
  }, options);
  if (classes.size === 0) {
    return new InputError(`${options.truth}: no pixel has both a class and a score. Check each file's no-data value.`);
  }
  const target = options.class === undefined ? "a class other than 0" : `class ${options.class}`;
  const cause = roc.positives === 0 ? `no scored pixel has ${target}` : `every scored pixel has ${target}`;
  const present = [...classes].sort((a, b) => a - b).join(", ") + (classes.size === CLASSES_NAMED ? " and more" : "");
  return new InputError(`${options.truth}: ${cause}, so there is no ROC. Its classes are ${present}; see --class.`);
}

async function evaluatePair(score: Scene, truth: Scene, options: EvaluateOptions): Promise<Evaluation> {
  const pair = new RasterPair(score, truth);
  let unlabelled = Number.NaN;
  let roc = await measure(pair, options, 1, unlabelled);
  // Rasterizing targets alone often leaves all the rest as no-data.
  if (roc.negatives === 0 && roc.positives > 0) {
    unlabelled = 0;
    roc = await measure(pair, options, 1, unlabelled);
    if (roc.negatives > 0) options.onWarning?.(`${options.truth} marks no background, so its no-data counts as that.`);
  }
  if (roc.positives === 0 || roc.negatives === 0) throw await emptyClassError(pair, roc, options);
  if (roc.auc >= 0.5) return { ...roc, flipped: false, inverted: null };
  const { auc, averagePrecision, tpr, fpr, threshold } = await measure(pair, options, -1, unlabelled);
  return { ...roc, flipped: true, inverted: { auc, averagePrecision, tpr, fpr, threshold: -threshold } };
}

/** How well a score raster ranks the truth's targets above its background. Exact, in bounded memory. */
export async function evaluate(scorePath: string, options: EvaluateOptions): Promise<Evaluation> {
  if (options.plot !== undefined && !/\.svg$/i.test(options.plot)) {
    throw optionError("plot", "a file whose name ends in .svg", options.plot);
  }
  const scenes: Scene[] = [];
  try {
    scenes.push(await openScene(scorePath));
    scenes.push(await openTruth(options.truth, scenes[0], options));
    const evaluation = await evaluatePair(scenes[0], scenes[1], options);
    if (options.plot !== undefined) await writeRocPlot(options.plot, scorePath, evaluation);
    return evaluation;
  } finally {
    for (const scene of scenes) await scene.close();
  }
}
