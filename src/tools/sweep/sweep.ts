import { setImmediate } from "node:timers/promises";
import { InputError } from "../../common/errors.js";
import type { Watcher } from "../../common/progress.js";
import { countOf } from "../../demix/background/sums.js";
import { methodOf } from "../../demix/detectors/methods.js";
import { withContext } from "../../run/context.js";
import { checkJob, type Job } from "../../run/job.js";
import { checkOptions, count, pickSettings, type Setting, type Settings } from "../../run/settings.js";
import type { RunContext } from "../../stages/context.js";
import type { Prepared } from "../../stages/prepare/prepare.js";
import { prepare } from "../../stages/prepare/prepare.js";
import { bandsFor, requestFor, searchOf, withoutFill } from "../../stages/prepare/request.js";
import { prepareTargets } from "../../stages/prepare/targets.js";
import { withTemporaryFolder } from "../../storage/temporary.js";
import { rocOf } from "../evaluate/roc.js";
import { openTruth, type Question } from "../evaluate/truth.js";
import { drawSample, type LabelledSample } from "./labelled-sample.js";
import { LambdaPath, type Landmarks } from "./lambda-path.js";
import { writeSweepPlot } from "./plot.js";
import type { SweepPoint, SweepResult } from "./result.js";
import { labelsOf } from "./truth.js";

/** The solver's settings are coarser than `detect`'s, as they are paid for a hundred times. */
const DEFAULTS = { steps: 100, sample: 30_000, tolerance: 1e-3, decay: 0.6 };
/** Above the paper's top the grid is geometric, with this many points for each step below, and at least a few. */
const EXTENSION = { share: 0.2, least: 4 };
const NO_ROC = { auc: null, tpr: null, fpr: null };
const SHARED = [
  "method",
  "preset",
  "sparsity",
  "nu",
  "iterations",
  "tolerance",
  "decay",
  "reject",
  "targetScale",
  "bands",
  "nodata",
  "mask",
  "aoi",
  "window",
  "bbox",
  "wavelengths",
  "variable",
  "reader",
  "correct",
  "panels",
  "panelSpectra",
] as const;

export interface SweepOptions extends Pick<Settings, (typeof SHARED)[number]>, Question, Watcher {
  readonly scene: string;
  /** A source, written as a target of `detect` is. */
  readonly target: string;
  /** A raster of classes on the scene's grid. With it, each lambda gets an AUC. */
  readonly truth?: string;
  /** An SVG file to draw the sweep in. */
  readonly plot?: string;
  /** How many lambdas the paper's part of the grid has. Default: 100. */
  readonly steps?: number;
  /** About how many pixels of a larger scene to work on. Default: 30,000. */
  readonly sample?: number;
}

export const SWEEP_OPTIONS: Readonly<Record<string, Setting>> = {
  steps: count(1000, `how many lambdas up to the top of the paper's grid (default: ${DEFAULTS.steps})`),
  sample: count(1_000_000, `of a larger scene, work on about this many pixels (default: ${DEFAULTS.sample})`),
  ...pickSettings(SHARED),
};

/** From the top down, so that each solve starts from a sparser answer. */
function gridOf({ paperTop, automatic, empty }: Landmarks, steps: number): number[] {
  const paper = Array.from({ length: steps }, (_, i) => paperTop * ((i + 1) / steps));
  const more = empty > paperTop ? Math.max(EXTENSION.least, Math.ceil(EXTENSION.share * steps)) : 0;
  const above = Array.from({ length: more }, (_, i) => empty * (paperTop / empty) ** (i / more));
  return [...new Set([...paper, ...above, automatic])].filter((lambda) => lambda > 0).sort((a, b) => b - a);
}

async function sampleOf(
  context: RunContext,
  { region, pilot }: Prepared,
  options: SweepOptions,
): Promise<LabelledSample> {
  const { backend, watcher } = context.engine;
  const share = (options.sample ?? DEFAULTS.sample) / pilot.scenePixels;
  const truth = options.truth === undefined ? null : await openTruth(options.truth, region.scene, options);
  try {
    const labels = truth && (await labelsOf(truth, region, options));
    const sample = await drawSample(backend, region, share, labels, watcher);
    if (!truth || (sample.labels.includes(0) && sample.labels.includes(1))) return sample;
    const missing = sample.labels.includes(1) ? "background" : "target";
    throw new InputError(`${truth.info.path}: no valid pixel is ${missing}, so there is no ROC. Check --class.`);
  } finally {
    await truth?.close();
  }
}

async function sweepScene(context: RunContext, job: Job, options: SweepOptions): Promise<SweepResult> {
  const { signal, onProgress, onWarning } = job.watcher;
  const request = await requestFor(context.scene, job);
  const prepared = await prepare(context, job.settings, bandsFor(request), searchOf(request));
  const sample = await sampleOf(context, prepared, options);
  const [target] = prepareTargets(sample.sums, withoutFill(request, prepared.region.reading.preprocessing));
  for (const warning of [...prepared.warnings, ...sample.warnings, ...target.warnings]) onWarning?.(warning);
  if (sample.pixels <= target.bands.length) {
    onWarning?.(`${sample.pixels} pixels are too few for ${target.bands.length} bands. Take the figures with care.`);
  }

  const path = new LambdaPath(context.engine.backend, sample, target, job.settings);
  const landmarks = await path.landmarks();
  const grid = gridOf(landmarks, options.steps ?? DEFAULTS.steps);
  const points: SweepPoint[] = [];
  for (const lambda of grid) {
    const fit = await path.solve(lambda, () => signal?.throwIfAborted());
    const { auc, tpr, fpr } = options.truth === undefined ? NO_ROC : rocOf(path.scores(fit), sample.labels);
    const { objective, gap, converged } = fit;
    points.unshift({ lambda, activeShare: fit.active / sample.pixels, objective, gap, converged, auc, tpr, fpr });
    onProgress?.({ stage: "sweep", fraction: points.length / grid.length });
    await setImmediate();
    signal?.throwIfAborted();
  }
  const short = points.filter(({ converged }) => !converged).length;
  if (short > 0) onWarning?.(`At ${short} lambdas the solver stopped short of its tolerance. Raise --iterations.`);
  const best = points.reduce((a, b) => ((b.auc ?? 0) >= (a.auc ?? 0) ? b : a));
  const [pixels, sampledPixels] = [Math.round(countOf(sample.sums)), sample.pixels];
  return { name: target.name, pixels, sampledPixels, ...landmarks, points, best: best.auc === null ? null : best };
}

/** Solves one target's problem at each lambda of the paper's grid, and on up to where S = 0. */
export async function sweep(options: SweepOptions): Promise<SweepResult> {
  const { scene, target, truth, class: wanted, ignore, plot, signal, onProgress, onWarning, ...given } = options;
  checkOptions(given, SWEEP_OPTIONS);
  if (truth === undefined && (wanted !== undefined || ignore !== undefined)) {
    throw new InputError("--class and --ignore are classes of the truth. Give --truth too.");
  }
  if (plot !== undefined && !/\.svg$/i.test(plot)) {
    throw new InputError(`--plot: expected a file whose name ends in .svg, got ${plot}.`);
  }
  if (!methodOf(given).demixes) throw new InputError(`--method ${given.method} has no lambda to sweep. Leave it out.`);
  const { steps, sample, tolerance = DEFAULTS.tolerance, decay = DEFAULTS.decay, ...settings } = given;
  const job = checkJob({ ...settings, tolerance, decay, threads: 1, targets: [target], signal, onProgress, onWarning });
  const result = await withTemporaryFolder((scratch) =>
    withContext(scene, job, scratch, (context) => sweepScene(context, job, options)),
  );
  if (plot !== undefined) await writeSweepPlot(plot, result);
  return result;
}
