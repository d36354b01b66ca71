// What a new run and a new threshold have in common: segment each target, verify, and write all that follows.

import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import pLimit from "p-limit";
import { jsonText } from "../common/json.js";
import { allFinished } from "../common/promises.js";
import { Room } from "../common/room.js";
import { type Globe, placeOnGlobe } from "../geo/globe.js";
import { type Findings, type TargetJob, writeFindings } from "../outputs/findings.js";
import { type MaskedTarget, writeClasses, writeMask } from "../outputs/layers/classes.js";
import type { Output } from "../outputs/layers/output.js";
import { fileStems, ITEM_FILE, MARKS_FILE, RECORD_FILE, REPORT_FILE } from "../outputs/names.js";
import { cutToListed, type ReportDetection, type ReportInput } from "../outputs/report/input.js";
import { writeReport } from "../outputs/report/write.js";
import { type SceneResult, writeSceneResult } from "../outputs/result/scene.js";
import { stacItem } from "../outputs/stac.js";
import type { TargetDetails } from "../stages/score/scored-scene.js";
import type { ScoreHistogram } from "../stages/segment/histogram.js";
import {
  isListed,
  type MaskRule,
  ruleOf,
  type Segmentation,
  segment,
  type TargetGrids,
} from "../stages/segment/segment.js";
import type { Threshold } from "../stages/segment/threshold-rule.js";
import type { Verifier } from "../stages/verify/verifier.js";
import { storeRuns } from "../stages/write/run-file.js";
import { listFolder, statIfPresent, writeLocalFile } from "../storage/files.js";
import { joinPath } from "../storage/paths.js";
import { digestsIn } from "./edits.js";
import type { MarkedRun, MarkSources } from "./marks.js";
import type { RunDescription, RunRecord, TargetRecord } from "./record.js";

/** One target's lists are made while another's wait for the disk. More would only take memory. */
const TARGETS_AT_ONCE = 2;

type WrittenLayers = Pick<TargetRecord, "files" | "statistics">;

export interface PendingTarget extends Pick<TargetRecord, "source" | "calibration">, TargetGrids {
  readonly name: string;
  /** The rest of its entry in run.json. */
  readonly details: Partial<TargetDetails>;
  /** In place of the run's settings. */
  readonly rule?: MaskRule;
  /** The threshold that an earlier run chose by that rule, if it is to stay. */
  readonly held?: Threshold;
  /** Called first. After it the grids can be read. */
  readScores(job: TargetJob, room: Room): Promise<ScoreHistogram>;
  /**
   * Called once the detections are verified: finishes the layers that a threshold does not change. It must not read
   * the segmentation after its first await, since that is then discarded.
   */
  finishLayers(job: TargetJob, segmentation: Segmentation): Promise<WrittenLayers>;
}

export interface PendingRun {
  readonly description: RunDescription;
  readonly targets: readonly PendingTarget[];
  readonly scene: ReportInput["scene"];
  /** Files of an earlier run that stay part of this one. */
  readonly kept: readonly string[];
  /** Absent where nothing is verified. */
  readonly verifier?: Verifier;
  readonly bands: SceneResult["bands"];
  /** Those of the earlier run, which still hold for the files that are kept. */
  readonly digests?: SceneResult["digests"];
  readonly marks: MarkSources;
  /** The stages between segmenting and writing: they annotate the components of all targets, and return warnings. */
  annotate(segmentations: readonly Segmentation[]): Promise<string[]>;
  readonly onWarning?: (warning: string) => void;
}

function jobsOf({ targets, verifier, description: { window } }: PendingRun): TargetJob[] {
  const stems = fileStems(targets.map(({ name }) => name));
  return targets.map(({ name }, i) => ({
    name,
    stem: stems[i],
    class: i + 1,
    origin: window && [window.column, window.row],
    isVerified: verifier !== undefined,
  }));
}

/** A few at a time. The first failure stops those that have not begun. */
function eachTarget<T>(jobs: readonly TargetJob[], work: (job: TargetJob, i: number) => Promise<T>): Promise<T[]> {
  const limit = pLimit(TARGETS_AT_ONCE);
  const failures: unknown[] = [];
  const attempt = async (job: TargetJob, i: number): Promise<T> => {
    if (failures.length > 0) throw failures[0];
    return work(job, i).catch((error: unknown) => {
      failures.push(error);
      throw error;
    });
  };
  return allFinished(jobs.map((job, i) => limit(attempt, job, i)));
}

/** Most runs have no marks, and need not load the readers of vectors. */
async function markDetections(sources: MarkSources, staging: string, run: MarkedRun): Promise<string[]> {
  const holdsMarks = sources.folder !== undefined && (await statIfPresent(joinPath(sources.folder, MARKS_FILE)));
  if (!holdsMarks && sources.file === undefined) return [];
  const { applyMarks } = await import("./marks.js");
  return applyMarks({ ...sources, folder: holdsMarks ? sources.folder : undefined }, staging, run);
}

/** The layers that a target's segmentation changes or completes, which are written while the caller goes on. */
function startLayers(
  output: Output,
  target: PendingTarget,
  job: TargetJob,
  segmentation: Segmentation,
): { masked: MaskedTarget; layers: Promise<WrittenLayers> } {
  const path = join(output.scratch, `mask-${job.class}`);
  const mask = storeRuns(path, segmentation.components, (index) => isListed(segmentation, index));
  const masked = { name: job.name, class: job.class, score: target.score, mask };
  const layers = allFinished([target.finishLayers(job, segmentation), writeMask(output, job.stem, masked)]).then(
    ([{ files, statistics }, name]) => ({ statistics, files: { ...files, mask: name } }),
  );
  return { masked, layers: output.aside(layers) };
}

interface WrittenTargets {
  readonly findings: readonly Findings[];
  readonly warnings: readonly string[];
  /** Settles when every raster is whole. */
  readonly layers: Promise<WrittenLayers[]>;
}

async function writeTargets(
  output: Output,
  run: PendingRun,
  jobs: readonly TargetJob[],
  globe: Globe | null,
): Promise<WrittenTargets> {
  const { description, bands } = run;
  const segmentations: Segmentation[] = [];
  try {
    const room = new Room();
    for (const [i, job] of jobs.entries()) {
      const [target, path] = [run.targets[i], join(output.scratch, `components-${job.class}`)];
      const { calibration, rule = ruleOf(description.settings), held } = target;
      segmentations[i] = await segment(target, await target.readScores(job, room), calibration, rule, path, held, room);
      if (jobs.length > TARGETS_AT_ONCE) segmentations[i].components.park();
      await setImmediate();
    }
    const byName = new Map(jobs.map(({ name }, i) => [name, segmentations[i]]));
    const warnings = [
      ...(await run.annotate(segmentations)),
      ...(await markDetections(run.marks, output.staging, { description, globe, bands, segmentations: byName })),
    ];
    const started: ReturnType<typeof startLayers>[] = [];
    const forReport: ReportDetection[][] = [];
    const findings = await eachTarget(jobs, async (job, i) => {
      started[i] = startLayers(output, run.targets[i], job, segmentations[i]);
      const found = await writeFindings(output, job, segmentations[i], globe);
      segmentations[i].components.discard();
      forReport.push(found.detections, found.rejected);
      cutToListed(forReport);
      return found;
    });
    const classes =
      jobs.length > 1 &&
      writeClasses(
        output,
        started.map(({ masked }) => masked),
      );
    const layers = allFinished([allFinished(started.map((target) => target.layers)), classes]).then(([each]) => each);
    return {
      findings,
      warnings: [...warnings, ...findings.flatMap((target) => target.warnings)],
      layers: output.aside(layers),
    };
  } finally {
    for (const segmentation of segmentations) segmentation?.components.discard();
  }
}

function entryOf(
  target: PendingTarget,
  job: TargetJob,
  findings: Findings,
  layers: WrittenLayers,
  common: MaskRule,
): TargetRecord {
  const { source, calibration, details } = target;
  const { threshold, how, totals } = findings;
  const found = { detections: totals.detections, detectedPixels: totals.pixels, detectedArea: totals.area };
  const chosen = { threshold, thresholdRule: how };
  return {
    ...details,
    source,
    class: job.class,
    calibration,
    ...chosen,
    ...found,
    statistics: layers.statistics,
    files: { ...layers.files, ...findings.files },
    verdicts: totals.verdicts,
    reviews: findings.reviews,
    rule: isDeepStrictEqual(ruleOf(target.rule ?? common), ruleOf(common)) ? undefined : target.rule,
  };
}

/** The detector's own part of an entry. */
export function detailsOf(entry: TargetRecord): PendingTarget["details"] {
  const { source, class: _, calibration, threshold, thresholdRule, statistics, files, ...rest } = entry;
  const { detections, detectedPixels, detectedArea, verdicts, reviews, rule, ...details } = rest;
  return details;
}

function writeJson(path: string, data: object): Promise<void> {
  return writeLocalFile(path, jsonText(data));
}

function reportInput(
  run: PendingRun,
  written: readonly Findings[],
  globe: Globe | null,
  warnings: readonly string[],
): ReportInput {
  const { settings, window, correction, index } = run.description;
  const targets = run.targets.map(({ name, source, score, details, rule }, i) => {
    const { minPixels } = rule ?? settings;
    const { threshold, how, detections, rejected, totals } = written[i];
    return { name, source, score, details, threshold, minPixels, how, detections, rejected, totals };
  });
  const origin = window && ([window.column, window.row] as const);
  return {
    scene: run.scene,
    globe,
    origin,
    targets,
    correction,
    index,
    settings,
    warnings,
  };
}

/** Writes each target's files, then what joins them, and run.json last. */
export async function conclude(output: Output, run: PendingRun): Promise<RunRecord> {
  const { staging, signal } = output;
  const { description, targets } = run;
  const { globe, warning } = await placeOnGlobe(description.layers, output.georeference);
  const jobs = jobsOf(run);
  const { findings, warnings: ofTargets, layers: pending } = await writeTargets(output, run, jobs, globe);
  output.aside(pending.then(output.dismiss));
  const detectionWarnings = [warning ?? [], ofTargets].flat();
  const warnings = [...description.warnings, ...detectionWarnings];
  const scenery = await writeReport(join(staging, REPORT_FILE), reportInput(run, findings, globe, warnings));
  const layers = await pending;
  await writeSceneResult(staging, {
    scenery,
    verifier: run.verifier,
    bands: run.bands,
    digests: { ...run.digests, ...(await digestsIn(staging)) },
  });
  signal.throwIfAborted();

  for (const text of detectionWarnings) run.onWarning?.(text);
  const entries = targets.map(
    (target, i) => [target.name, entryOf(target, jobs[i], findings[i], layers[i], description.settings)] as const,
  );
  const draft = { ...description, targets: Object.fromEntries(entries), warnings, detectionWarnings };
  await writeJson(join(staging, ITEM_FILE), await stacItem(draft, globe));
  const record = { ...draft, files: [...new Set([...run.kept, ...(await listFolder(staging))])].sort() };
  await writeJson(join(staging, RECORD_FILE), record);
  signal.throwIfAborted();
  // The caller gets what the file holds, in which a NaN is null.
  return JSON.parse(JSON.stringify(record));
}
