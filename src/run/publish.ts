import { join } from "node:path";
import { VERSION } from "../common/package.js";
import type { Watcher } from "../common/progress.js";
import { allFinished } from "../common/promises.js";
import { redact } from "../common/redact.js";
import { tapped } from "../engine/grids.js";
import type { PixelSet } from "../engine/pixel-set.js";
import type { Output } from "../outputs/layers/output.js";
import { type SceneBands, writeParts } from "../outputs/layers/parts.js";
import { type WrittenLayer, writeAbundance, writeScore } from "../outputs/layers/target-layers.js";
import { COG_READS } from "../raster/cog/write.js";
import type { Sources } from "../spectra/source.js";
import type { ScoredScene, ScoredTarget } from "../stages/score/scored-scene.js";
import { ScoreHistogram } from "../stages/segment/histogram.js";
import { addSpectra } from "../stages/segment/spectra.js";
import { abundanceWithout, explainedPixels } from "../stages/verify/abundance.js";
import { verify } from "../stages/verify/verify.js";
import { type WriterOptions, withWriters } from "../stages/write/writers.js";
import { fingerprint } from "../storage/fingerprint.js";
import { publicName, resolvePath } from "../storage/paths.js";
import { conclude, type PendingRun, type PendingTarget } from "./conclude.js";
import { type InputRecord, RECORD_FORMAT, type RunDescription, type RunRecord, withoutSecrets } from "./record.js";
import type { Settings } from "./settings.js";
import type { Folders } from "./staging.js";

export interface Publication extends Folders {
  readonly settings: Settings;
  /** Each target's source, by name, as the user gave it. */
  readonly sources: Sources;
  /** Where the files will go. The marks that it holds are carried over. */
  readonly out?: string;
  /** The local files that the run read. */
  readonly inputs: readonly string[];
  readonly backend: string;
  /** Those that the watcher has had already. */
  readonly warnings: readonly string[];
  /** More top-level entries for run.json. */
  readonly details?: Readonly<Record<string, unknown>>;
  readonly watcher?: Watcher;
  /** Threads that can write layers. */
  readonly workers?: WriterOptions["workers"];
}

/** A score is read for its histogram, for its detections, and twice for the report. */
const SCORE_READS = 4;

async function recordInputs(paths: readonly string[]): Promise<InputRecord[]> {
  const records: InputRecord[] = [];
  for (const path of new Set(paths.map((given) => resolvePath(given))))
    records.push({ path: publicName(path), ...(await fingerprint(path)) });
  return records;
}

async function describeRun(
  { info, georeference, targets }: ScoredScene,
  publication: Publication,
): Promise<RunDescription> {
  const { path, format, width, height, bands, acquired } = info;
  return {
    format: RECORD_FORMAT,
    version: VERSION,
    backend: publication.backend,
    created: new Date().toISOString(),
    runtime: { node: process.versions.node, platform: process.platform, architecture: process.arch },
    directory: process.cwd(),
    scene: { path, format, width, height, bands, acquired },
    layers: { width: targets[0].score.width, height: targets[0].score.height, georeference },
    inputs: await recordInputs(publication.inputs),
    settings: publication.settings,
    ...publication.details,
    warnings: [...new Set(publication.warnings)],
  };
}

/** How many values this thread and the writers read in all. */
function valuesToRead(targets: readonly ScoredTarget[]): number {
  // A score is the source of its own layer, its mask, and the classes if there are several targets.
  const ofScore = targets.length > 1 ? 3 : 2;
  const layersOf = ({ abundance, parts }: ScoredTarget): number =>
    Object.values(parts).reduce((sum, { bands }) => sum + bands, ofScore + Number(abundance !== null));
  const reads = targets.reduce((sum, target) => sum + SCORE_READS + COG_READS * layersOf(target), 0);
  return reads * targets[0].score.width * targets[0].score.height;
}

function watchedTargets(targets: readonly ScoredTarget[], see: (rows: Float32Array) => void): ScoredTarget[] {
  return targets.map((target) => ({
    ...target,
    score: tapped(target.score, see),
    abundance: target.abundance && tapped(target.abundance, see),
    parts: Object.fromEntries(Object.entries(target.parts).map(([part, grid]) => [part, tapped(grid, see)])),
  }));
}

function layerWriters(
  output: Output,
  target: ScoredTarget,
  bands: SceneBands,
  explained: () => PixelSet | null,
): Pick<PendingTarget, "readScores" | "finishLayers"> {
  let pendingScore: Promise<WrittenLayer>;
  return {
    async readScores(job, room) {
      const histogram = await ScoreHistogram.of(target.score, room);
      pendingScore = output.aside(writeScore(output, job, target.score, histogram));
      return histogram;
    },
    async finishLayers(job, segmentation) {
      const others = target.abundance && explained();
      const path = join(output.scratch, `own-${job.class}`);
      const drawing = others ? abundanceWithout(others, segmentation, path) : undefined;
      const [score, abundance, parts] = await allFinished([
        pendingScore,
        target.abundance && writeAbundance(output, job, target.abundance, drawing),
        writeParts(output, job.stem, target.parts, bands),
      ]);
      return {
        files: { score: score.file, ...(abundance && { abundance: abundance.file }), ...parts },
        statistics: { score: score.statistics, abundance: abundance?.statistics },
      };
    },
  };
}

/** Writes every product of a scored scene into the staging folder, and run.json last. */
export async function publish(scored: ScoredScene, publication: Publication): Promise<RunRecord> {
  const { staging, scratch, workers, watcher: { signal, onProgress } = {} } = publication;
  const total = valuesToRead(scored.targets);
  const read = { here: 0, byWriters: 0 };
  const tell = (): void => {
    const fraction = (read.here + read.byWriters) / total;
    if (fraction < 1) onProgress?.({ stage: "write", fraction });
  };
  const onRead = (values: number): void => {
    read.byWriters = values;
    tell();
  };
  const record = await withWriters({ workers, signal, onRead }, (writers) => {
    const output = { ...writers, staging, scratch, georeference: scored.georeference };
    return writeProducts(output, scored, publication, (rows) => {
      writers.signal.throwIfAborted();
      read.here += rows.length;
      tell();
    });
  });
  onProgress?.({ stage: "write", fraction: 1 });
  return record;
}

/** `see` is shown all that this thread reads of the grids. */
async function writeProducts(
  output: Output,
  scored: ScoredScene,
  publication: Publication,
  see: (rows: Float32Array) => void,
): Promise<RunRecord> {
  const { sources } = publication;
  const watcher = { ...publication.watcher, signal: output.signal };
  const { verifying } = scored;
  const bands = { wavelengths: scored.info.wavelengths, fwhm: scored.info.fwhm };
  let explained: PixelSet | null = null;
  const annotate: PendingRun["annotate"] = async (segmentations) => {
    await addSpectra(scored, segmentations);
    if (!verifying) return [];
    await verify(verifying, segmentations, watcher);
    explained = explainedPixels(segmentations);
    return [...verifying.judges.warnings];
  };
  const targets = watchedTargets(scored.targets, see).map((target): PendingTarget => {
    const { name, calibration, score, abundance } = target;
    const source = Object.hasOwn(sources, name) ? [sources[name]].flat().map(redact).join(" + ") : null;
    const details = withoutSecrets(target.details);
    return {
      name,
      source,
      calibration,
      details,
      score,
      abundance,
      ...layerWriters(output, target, bands, () => explained),
    };
  });
  const description = withoutSecrets(await describeRun(scored, publication));
  return conclude(output, {
    description,
    targets,
    scene: scored,
    kept: [],
    bands: { wavelengths: scored.info.wavelengths, reflectanceScale: scored.info.reflectanceScale },
    marks: { folder: publication.out, file: publication.settings.review },
    verifier: verifying?.verifier,
    annotate,
    onWarning: watcher.onWarning,
  });
}
