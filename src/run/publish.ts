import { VERSION } from "../common/package.js";
import type { Watcher } from "../common/progress.js";
import { allFinished } from "../common/promises.js";
import { redact } from "../common/redact.js";
import { tapped } from "../engine/grids.js";
import type { PixelSet } from "../engine/pixel-set.js";
import type { Output } from "../outputs/layers/output.js";
import type { SceneBands } from "../outputs/layers/parts.js";
import { writeParts } from "../outputs/layers/parts.js";
import type { WrittenLayer } from "../outputs/layers/target-layers.js";
import { writeAbundance, writeScore } from "../outputs/layers/target-layers.js";
import type { Grid } from "../raster/grid.js";
import type { Sources } from "../spectra/source.js";
import type { ScoredScene, ScoredTarget } from "../stages/score/scored-scene.js";
import { addSpectra } from "../stages/segment/spectra.js";
import { abundanceWithout, explainedPixels } from "../stages/verify/abundance.js";
import { verify } from "../stages/verify/verify.js";
import { fingerprint } from "../storage/fingerprint.js";
import { publicName, resolvePath } from "../storage/paths.js";
import type { PendingRun } from "./conclude.js";
import { conclude, type PendingTarget } from "./conclude.js";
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
}

/** A score is read for its layer, its detections and its mask, and twice for the report. */
const SCORE_PASSES = 5;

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

/** The same targets, with grids that report progress and notice an abort as they are read. */
function watchedTargets(targets: readonly ScoredTarget[], { signal, onProgress }: Watcher): ScoredTarget[] {
  const bandsOf = ({ abundance, parts }: ScoredTarget): number =>
    Object.values(parts).reduce((sum, { bands }) => sum + bands, SCORE_PASSES + Number(abundance !== null));
  const total = targets.reduce((sum, target) => sum + bandsOf(target) * target.score.width * target.score.height, 0);
  let done = 0;
  const watch = (grid: Grid): Grid =>
    tapped(grid, (rows) => {
      signal?.throwIfAborted();
      done += rows.length;
      if (done < total) onProgress?.({ stage: "write", fraction: done / total });
    });
  return targets.map((target) => ({
    ...target,
    score: watch(target.score),
    abundance: target.abundance && watch(target.abundance),
    parts: Object.fromEntries(Object.entries(target.parts).map(([part, grid]) => [part, watch(grid)])),
  }));
}

function layerWriters(
  output: Output,
  target: ScoredTarget,
  bands: SceneBands,
  explained: () => PixelSet | null,
): Pick<PendingTarget, "readScores" | "finishLayers"> {
  let score: WrittenLayer;
  return {
    async readScores(job) {
      const { histogram, ...written } = await writeScore(output, job, target.score);
      score = written;
      return histogram;
    },
    async finishLayers(job, segmentation) {
      const others = explained();
      const grid =
        target.abundance && others ? abundanceWithout(others, segmentation, target.abundance) : target.abundance;
      const [abundance, parts] = await allFinished([
        grid && writeAbundance(output, job, grid),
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
  const { staging, scratch, sources, watcher = {} } = publication;
  const { verifying } = scored;
  const output = { staging, scratch, georeference: scored.georeference, signal: watcher.signal };
  const bands = { wavelengths: scored.info.wavelengths, fwhm: scored.info.fwhm };
  let explained: PixelSet | null = null;
  const annotate: PendingRun["annotate"] = async (segmentations) => {
    await addSpectra(scored, segmentations);
    if (!verifying) return [];
    await verify(verifying, segmentations, watcher);
    explained = explainedPixels(segmentations);
    return [...verifying.judges.warnings];
  };
  const targets = watchedTargets(scored.targets, watcher).map((target): PendingTarget => {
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
  const record = await conclude(output, {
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
  watcher.onProgress?.({ stage: "write", fraction: 1 });
  return record;
}
