// The library. Each function loads its part at its first call, so that importing the package costs next to nothing.

import type { RevisedCampaign } from "./batch/campaign/revise.js";
import type { BatchOptions } from "./batch/run.js";
import type { BatchSummary } from "./batch/summary.js";
import type { WorkerOptions } from "./batch/worker.js";
import {
  CALLBACK,
  check,
  checkAll,
  checkSome,
  LIST,
  MAYBE_TEXT,
  NUMBER,
  optional,
  SIGNAL,
  SWITCH,
  TEXT,
} from "./common/arguments.js";
import { InputError } from "./common/errors.js";
import { duplexOf, readableOf, writableOf } from "./common/stream-work.js";
import type { Theory } from "./demix/theory.js";
import type { DetectOptions } from "./run/detect.js";
import type { RunRecord } from "./run/record.js";
import type { ReviewOptions } from "./run/review.js";
import type { ThresholdOptions } from "./run/threshold.js";
import type { LayerStitcher, TileDemixer, TileReader } from "./streams/node-streams.js";
import type { DemixOptions, FitOptions, ReadOptions, StitchOptions } from "./streams/options.js";
import type { Model, ScoredTile, Tile } from "./streams/tile.js";
import type { FileDescription } from "./tools/describe/description.js";
import type { DictionaryOptions, DictionarySummary } from "./tools/dictionary/dictionary.js";
import type { Health } from "./tools/doctor.js";
import type { EvaluateOptions, Evaluation } from "./tools/evaluate/evaluate.js";
import type { ExportOptions, ExportSummary } from "./tools/export.js";
import type { Identification, IdentifyOptions } from "./tools/identify.js";
import type { DescribeOptions, SceneDescription, SpectraDescription } from "./tools/info.js";
import type { Parts } from "./tools/recovery-theory.js";
import type { SampleOptions } from "./tools/sample/plan.js";
import type { Sample } from "./tools/sample/write.js";
import type { SweepResult } from "./tools/sweep/result.js";
import type { SweepOptions } from "./tools/sweep/sweep.js";

export type { BatchEvent } from "./batch/events.js";
export type { Outcome } from "./batch/outcome.js";
export type { Progress, Watcher } from "./common/progress.js";
export type { TargetRecord } from "./run/record.js";
export type { Settings } from "./run/settings.js";
export type {
  BatchOptions,
  BatchSummary,
  DemixOptions,
  DescribeOptions,
  DetectOptions,
  DictionaryOptions,
  DictionarySummary,
  EvaluateOptions,
  Evaluation,
  ExportOptions,
  ExportSummary,
  FileDescription,
  FitOptions,
  Health,
  Identification,
  IdentifyOptions,
  Model,
  Parts,
  ReadOptions,
  ReviewOptions,
  RevisedCampaign,
  RunRecord,
  Sample,
  SampleOptions,
  SceneDescription,
  ScoredTile,
  SpectraDescription,
  StitchOptions,
  SweepOptions,
  SweepResult,
  Theory,
  ThresholdOptions,
  Tile,
  WorkerOptions,
};
export { InputError };

const WATCHER = { signal: SIGNAL, onProgress: CALLBACK, onWarning: CALLBACK };
const BATCH = { signal: SIGNAL, onEvent: CALLBACK, threads: NUMBER, memory: MAYBE_TEXT };

/** Finds the targets in a scene, writes the layers, the detections and the report to `out`, and returns run.json. */
export async function detect(options: DetectOptions): Promise<RunRecord> {
  const ofBatches = ["model", "checkpoint"].find((key) => key in { ...options });
  if (ofBatches) throw new InputError(`There is no option "${ofBatches}" here. A pipeline file sets it.`);
  checkSome({ ...options }, WATCHER);
  return (await import("./run/detect.js")).detect({ ...options });
}

/**
 * Redoes a finished run's masks, detections and report at another threshold, without the scene. Given a campaign's
 * folder, it does so for every scene, and returns a `RevisedCampaign`.
 */
export async function rethreshold<Result extends RunRecord | RevisedCampaign = RunRecord>(
  folder: string,
  options: ThresholdOptions,
): Promise<Result> {
  check("folder", folder, TEXT);
  checkSome(options, { ...WATCHER, target: MAYBE_TEXT, auto: SWITCH });
  const [{ revise }, run] = await Promise.all([import("./batch/campaign/revise.js"), import("./run/threshold.js")]);
  return revise(folder, (own, watcher) => run.rethreshold(own, { ...options, ...watcher }), options) as Promise<Result>;
}

/** Puts an analyst's marks into a finished run's files, or into those of each of a campaign's scenes. */
export async function applyReview<Result extends RunRecord | RevisedCampaign = RunRecord>(
  folder: string,
  options: ReviewOptions,
): Promise<Result> {
  check("folder", folder, TEXT);
  checkAll(options, { ...WATCHER, file: TEXT, replace: SWITCH });
  return (await import("./batch/campaign/review.js")).reviewFolder(folder, options) as Promise<Result>;
}

/** Writes the detections of all a finished run's targets into one KML, GPX, GeoPackage, GeoJSON or CSV. */
export async function exportDetections(folder: string, options: ExportOptions): Promise<ExportSummary> {
  check("folder", folder, TEXT);
  checkAll(options, { ...WATCHER, to: TEXT, only: optional(LIST) });
  return (await import("./tools/export.js")).exportDetections(folder, options);
}

/** Reads a scene for the shared dictionary and the normalization with which `demixTiles` scores. */
export async function fitModel(options: FitOptions): Promise<Model> {
  checkSome(options, { ...WATCHER, scene: TEXT });
  return (await import("./streams/model.js")).fitModel(options);
}

export async function saveModel(model: Model, path: string): Promise<void> {
  check("path", path, TEXT);
  return (await import("./streams/model.js")).saveModel(model, path);
}

/** Reads what `saveModel` wrote, or a campaign's model. */
export async function loadModel(path: string): Promise<Model> {
  check("path", path, TEXT);
  return (await import("./streams/model.js")).loadModel(path);
}

/** A stream of a scene's tiles, from top to bottom. */
export function readTiles(scene: string, options: ReadOptions = {}): TileReader {
  check("scene", scene, TEXT);
  checkSome(options, WATCHER);
  return readableOf<Tile>(
    async (ends) => (await import("./streams/read-tiles.js")).readTiles(scene, options, ends),
    options.signal,
  );
}

/** A stream that takes tiles, and gives each with its `layers` of score and abundance. */
export function demixTiles(model: Model, options: DemixOptions = {}): TileDemixer {
  checkSome(options, WATCHER);
  return duplexOf<Tile, ScoredTile>(
    async (ends) => (await import("./streams/demix-tiles.js")).demixTiles(model, options, ends),
    options.signal,
  );
}

/** A stream that takes scored tiles, and after the last writes their layers to the folder `out`. */
export function stitchLayers(out: string, options: StitchOptions = {}): LayerStitcher {
  check("out", out, TEXT);
  checkSome(options, { ...WATCHER, scene: MAYBE_TEXT });
  return writableOf<ScoredTile>(
    async (ends) => (await import("./streams/stitch-layers.js")).stitchLayers(out, options, ends),
    options.signal,
  );
}

/** Names the material at each of some pixels or marks, from a library; or says that it is none of those. */
export async function identify(options: IdentifyOptions): Promise<Identification> {
  checkSome(options, { ...WATCHER, scene: TEXT, at: TEXT, library: LIST });
  return (await import("./tools/identify.js")).identify(options);
}

/** Describes a scene, or lists the spectra in a file. */
export function describeFile(path: string, options?: DescribeOptions): Promise<SceneDescription | SpectraDescription>;
/** Describes any file or folder that a command takes. */
export function describeFile(
  path: string,
  options: DescribeOptions & { readonly anyKind: true },
): Promise<SceneDescription | SpectraDescription | FileDescription>;
export async function describeFile(
  path: string,
  options: DescribeOptions & { readonly anyKind?: boolean } = {},
): Promise<SceneDescription | SpectraDescription | FileDescription> {
  check("path", path, TEXT);
  checkAll(options, {
    reader: MAYBE_TEXT,
    variable: MAYBE_TEXT,
    nodata: NUMBER,
    wavelengths: MAYBE_TEXT,
    glt: MAYBE_TEXT,
    pixel: optional(LIST),
    anyKind: SWITCH,
    onWarning: CALLBACK,
  });
  const { anyKind, ...rest } = options;
  if (!anyKind) return (await import("./tools/info.js")).describeFile(path, rest);
  const { BATCH_DESCRIBERS } = await import("./batch/describe.js");
  return (await import("./tools/describe/describe.js")).describeAny(path, rest, BATCH_DESCRIBERS);
}

/** Measures a score layer against the truth: ROC, AUC and average precision. */
export async function evaluate(score: string, options: EvaluateOptions): Promise<Evaluation> {
  check("score", score, TEXT);
  checkAll(options, { ...WATCHER, truth: TEXT, class: NUMBER, ignore: optional(LIST), plot: MAYBE_TEXT });
  return (await import("./tools/evaluate/evaluate.js")).evaluate(score, options);
}

/** Simulates a flightline with planted targets, their spectra and the truth. */
export async function writeSample(folder: string, options: SampleOptions = {}): Promise<Sample> {
  check("folder", folder, TEXT);
  checkAll(options, {
    ...WATCHER,
    size: MAYBE_TEXT,
    bands: NUMBER,
    seed: NUMBER,
    interleave: MAYBE_TEXT,
    dtype: MAYBE_TEXT,
  });
  return (await import("./tools/sample/write.js")).writeSample(folder, options);
}

/** Samples or learns a dictionary from examples, and saves it for use as a target. */
export async function makeDictionary(options: DictionaryOptions): Promise<DictionarySummary> {
  checkSome(options, { ...WATCHER, target: TEXT, scene: MAYBE_TEXT, out: TEXT });
  return (await import("./tools/dictionary/dictionary.js")).makeDictionary(options);
}

/** Solves one target's problem at each lambda of the paper's grid, and on up to where S = 0. */
export async function sweep(options: SweepOptions): Promise<SweepResult> {
  checkSome(options, { ...WATCHER, scene: TEXT, target: TEXT, truth: MAYBE_TEXT, plot: MAYBE_TEXT });
  return (await import("./tools/sweep/sweep.js")).sweep(options);
}

/** The paper's measures of incoherence for these parts, and what its two theorems guarantee of their recovery. */
export async function recoveryTheory(parts: Parts): Promise<Theory> {
  checkSome(parts, { background: LIST, dictionary: LIST, coefficients: LIST });
  return (await import("./tools/recovery-theory.js")).recoveryTheory(parts);
}

/** Detects in every scene of a pipeline file that is not finished yet. A scene that fails is told in the summary. */
export async function runPipeline(path: string, options: BatchOptions = {}): Promise<BatchSummary> {
  check("path", path, TEXT);
  checkAll(options, {
    ...BATCH,
    dryRun: SWITCH,
    force: SWITCH,
    shard: MAYBE_TEXT,
    queue: MAYBE_TEXT,
    summary: MAYBE_TEXT,
    metrics: MAYBE_TEXT,
  });
  return (await import("./batch/run.js")).runPipeline(path, options);
}

/** Does the scenes that `runPipeline` submits to a queue, until the signal aborts. */
export async function runWorker(options: WorkerOptions): Promise<void> {
  checkAll(options, { ...BATCH, queue: TEXT, concurrency: NUMBER, stallSeconds: NUMBER });
  return (await import("./batch/worker.js")).runWorker(options);
}

/** Which backend, optional peers, threads and memory hsdemix has here. */
export async function doctor(): Promise<Health> {
  return (await import("./tools/doctor.js")).doctor();
}
