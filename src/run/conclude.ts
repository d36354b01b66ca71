// What a new run and a new threshold have in common: from each target's findings to run.json.

import { readdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import pLimit from "p-limit";
import { jsonText } from "../common/json.js";
import { hasPeer } from "../common/peer.js";
import { allFinished } from "../common/promises.js";
import { rawGrid } from "../engine/grids.js";
import { placeOnGlobe } from "../geo/globe.js";
import { writeClasses } from "../outputs/layers/classes.js";
import type { Output } from "../outputs/layers/output.js";
import { fileStems, ITEM_FILE, RECORD_FILE, REPORT_FILE } from "../outputs/names.js";
import type { ReportInput } from "../outputs/report/input.js";
import { writeReport } from "../outputs/report/write.js";
import { stacItem } from "../outputs/stac.js";
import type { TargetJob, TargetProducts } from "../outputs/target.js";
import { GeoPackager } from "../outputs/vectors/geopackage.js";
import type { Grid } from "../raster/grid.js";
import type { TargetDetails } from "../stages/score/scored-scene.js";
import type { RunDescription, RunRecord, TargetRecord } from "./record.js";

/** Two keep the deflating threads fed. More would only take memory. */
const TARGETS_AT_ONCE = 2;

export interface PendingTarget extends Pick<TargetRecord, "source" | "calibration"> {
  readonly name: string;
  /** The rest of its entry in run.json. */
  readonly details: Partial<TargetDetails>;
  /** Readable once `write` is done. */
  readonly score: Grid;
  write(job: TargetJob): Promise<TargetProducts>;
}

export interface PendingRun {
  readonly description: RunDescription;
  readonly targets: readonly PendingTarget[];
  readonly scene: ReportInput["scene"];
  /** Files of an earlier run that stay part of this one. */
  readonly kept: readonly string[];
  readonly onWarning?: (warning: string) => void;
}

function jobsOf({ targets, description: { settings, window } }: PendingRun, scratch: string): TargetJob[] {
  const stems = fileStems(targets.map(({ name }) => name));
  const rule = {
    threshold: settings.threshold,
    falseAlarmRate: settings.falseAlarmRate,
    minPixels: settings.minPixels,
  };
  return targets.map(({ name, calibration }, i) => {
    const maskCopy = targets.length > 1 ? join(scratch, `mask-${i + 1}`) : null;
    return {
      name,
      calibration,
      stem: stems[i],
      class: i + 1,
      rule,
      maskCopy,
      origin: window && [window.column, window.row],
    };
  });
}

/** The others are stopped at the first failure. */
async function writeTargets(run: PendingRun, jobs: readonly TargetJob[]): Promise<TargetProducts[]> {
  const limit = pLimit(TARGETS_AT_ONCE);
  const failures: unknown[] = [];
  const write = async (job: TargetJob, i: number): Promise<TargetProducts> => {
    if (failures.length > 0) throw failures[0];
    return run.targets[i].write(job).catch((error: unknown) => {
      failures.push(error);
      throw error;
    });
  };
  return allFinished(jobs.map((job, i) => limit(write, job, i)));
}

function entryOf(
  { source, calibration, details }: PendingTarget,
  job: TargetJob,
  products: TargetProducts,
): TargetRecord {
  const { files, statistics, threshold, how, totals } = products;
  const found = { detections: totals.detections, detectedPixels: totals.pixels, detectedArea: totals.area };
  return {
    ...details,
    source,
    class: job.class,
    calibration,
    threshold,
    thresholdRule: how,
    ...found,
    statistics,
    files,
  };
}

/** The detector's own part of an entry. */
export function detailsOf(entry: TargetRecord): PendingTarget["details"] {
  const { source, class: _, calibration, threshold, thresholdRule, statistics, files, ...rest } = entry;
  const { detections, detectedPixels, detectedArea, ...details } = rest;
  return details;
}

function writeJson(path: string, data: object): Promise<void> {
  return writeFile(path, jsonText(data));
}

function reportInput(run: PendingRun, products: readonly TargetProducts[], warnings: readonly string[]): ReportInput {
  const { layers, settings } = run.description;
  const targets = run.targets.map(({ name, source, score, details }, i) => {
    const { threshold, how, detections, totals } = products[i];
    return { name, source, score, details, threshold, how, detections, totals };
  });
  return { scene: run.scene, georeference: layers.georeference, targets, settings, warnings };
}

/** Writes each target's products, then what joins them, and run.json last. */
export async function conclude(output: Output, run: PendingRun): Promise<RunRecord> {
  const { staging, signal } = output;
  const { description, targets } = run;
  const packager = hasPeer("gdal-async") ? new GeoPackager(signal) : null;
  try {
    const jobs = jobsOf(run, output.scratch);
    const written = await writeTargets(run, jobs);
    const { globe, warning } = await placeOnGlobe(description.layers, output.georeference);
    const warningsOf = (made: readonly TargetProducts[]): string[] =>
      [warning ?? [], ...made.map(({ warnings }) => warnings)].flat();
    const masked = jobs.flatMap(({ name, maskCopy }, i) =>
      maskCopy ? [{ name, mask: rawGrid(maskCopy, description.layers), score: targets[i].score }] : [],
    );
    const [products] = await allFinished([
      packager?.addTo(written, staging, globe === null) ?? written,
      writeReport(
        join(staging, REPORT_FILE),
        reportInput(run, written, [...description.warnings, ...warningsOf(written)]),
      ),
      masked.length > 0 && writeClasses(output, masked),
    ]);
    signal?.throwIfAborted();

    const detectionWarnings = warningsOf(products);
    for (const text of detectionWarnings) run.onWarning?.(text);
    const warnings = [...description.warnings, ...detectionWarnings];
    const entries = targets.map((target, i) => [target.name, entryOf(target, jobs[i], products[i])] as const);
    const draft = { ...description, targets: Object.fromEntries(entries), warnings, detectionWarnings };
    await writeJson(join(staging, ITEM_FILE), await stacItem(draft, globe));
    const record = { ...draft, files: [...new Set([...run.kept, ...(await readdir(staging))])].sort() };
    await writeJson(join(staging, RECORD_FILE), record);
    signal?.throwIfAborted();
    // The caller gets what the file holds, in which a NaN is null.
    return JSON.parse(JSON.stringify(record));
  } finally {
    await packager?.stop();
  }
}
