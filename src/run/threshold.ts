import { join } from "node:path";
import { InputError } from "../common/errors.js";
import type { Watcher } from "../common/progress.js";
import { sampleAt } from "../compute/block.js";
import { appendRows, rawGrid } from "../engine/grids.js";
import { type Size, splitWindow, wholeWindow } from "../geo/window.js";
import type { Output } from "../outputs/layers/output.js";
import { REPORT_FILE } from "../outputs/names.js";
import { type MaskRule, type TargetJob, type TargetProducts, writeFindings } from "../outputs/target.js";
import { openScene } from "../raster/open.js";
import { ScoreHistogram } from "../stages/segment/histogram.js";
import { conclude, detailsOf, type PendingTarget } from "./conclude.js";
import { type RunRecord, readRunRecord, type TargetRecord } from "./record.js";
import { checkSettings, type Settings } from "./settings.js";
import { withStaging } from "./staging.js";

/** With `minPixels` alone, the threshold is chosen as it was before. Without it, the earlier one holds. */
export interface ThresholdOptions extends MaskRule, Watcher {}

/** Inflates a layer once into a file for `rawGrid`, since it is read several times. */
async function unpack(layer: string, copy: string, size: Size, see: (rows: Float32Array) => void): Promise<void> {
  const scene = await openScene(layer);
  try {
    const { width, height, bands, dtype, chunk } = scene.info;
    if (width !== size.width || height !== size.height || bands !== 1 || dtype !== "float32") {
      throw new InputError(`${layer}: it is not the layer that run.json describes. Run detect again.`);
    }
    for (const window of splitWindow(wholeWindow(size), { width, height: chunk.height })) {
      const block = await scene.read(window);
      const rows = new Float32Array(width * window.height);
      for (let row = 0; row < window.height; row++) {
        for (let column = 0; column < width; column++) rows[row * width + column] = sampleAt(block, row, column, 0);
      }
      see(rows);
      appendRows(copy, rows);
    }
  } finally {
    await scene.close();
  }
}

function pendingTargets(folder: string, earlier: RunRecord, output: Output, { onProgress }: Watcher): PendingTarget[] {
  const { layers } = earlier;
  const entries = Object.entries(earlier.targets).sort(([, a], [, b]) => a.class - b.class);
  let unpacked = 0;
  const pending = ([name, entry]: [string, TargetRecord]): PendingTarget => {
    const [scoreCopy, abundanceCopy] = ["score", "abundance"].map((kind) =>
      join(output.scratch, `${kind}-${entry.class}`),
    );
    const { geopackage: _, ...files } = entry.files;
    const score = rawGrid(scoreCopy, layers);
    const abundance = files.abundance ? rawGrid(abundanceCopy, layers) : null;
    const write = async (job: TargetJob): Promise<TargetProducts> => {
      const histogram = new ScoreHistogram();
      await unpack(join(folder, files.score), scoreCopy, layers, (rows) => {
        output.signal?.throwIfAborted();
        histogram.add(rows);
        unpacked += rows.length;
        onProgress?.({ stage: "threshold", fraction: unpacked / (entries.length * layers.width * layers.height) });
      });
      if (abundance)
        await unpack(join(folder, files.abundance), abundanceCopy, layers, () => output.signal?.throwIfAborted());
      const findings = await writeFindings(output, job, { score, abundance }, histogram);
      return { ...findings, files: { ...files, ...findings.files }, statistics: entry.statistics };
    };
    return { name, source: entry.source, calibration: entry.calibration, details: detailsOf(entry), score, write };
  };
  return entries.map(pending);
}

function withRule(settings: Settings, rule: MaskRule): Settings {
  if (rule.threshold === undefined && rule.falseAlarmRate === undefined) return { ...settings, ...rule };
  return { ...settings, threshold: undefined, falseAlarmRate: undefined, ...rule };
}

/** Redoes a finished run's masks and all that follows from them, from its score layers. The scene need not be there. */
export async function rethreshold(folder: string, options: ThresholdOptions): Promise<RunRecord> {
  const { signal, onProgress, onWarning, ...given } = options;
  const rule = checkSettings(given);
  const keys = Object.keys(rule);
  if (keys.length === 0 || keys.some((key) => !["threshold", "falseAlarmRate", "minPixels"].includes(key))) {
    throw new InputError(
      "Give --threshold, --false-alarm-rate or --min-pixels: nothing else can change without detect.",
    );
  }
  const earlier = await readRunRecord(folder);
  const checkUnchanged = async (): Promise<void> => {
    if ((await readRunRecord(folder)).created === earlier.created) return;
    throw new InputError(`${folder}: another run has replaced its layers meanwhile. Try again.`);
  };
  const { targets, files, detectionWarnings, ...described } = earlier;
  const warnings = earlier.warnings.filter((warning) => !detectionWarnings.includes(warning));
  const description = { ...described, settings: withRule(earlier.settings, rule), warnings };
  const kept = files.filter((name) => !Object.values(targets).some((target) => target.files.geopackage === name));
  const scene = { earlierReport: join(folder, REPORT_FILE), path: earlier.scene.path };
  return withStaging(
    folder,
    (folders) => {
      const output = { ...folders, georeference: earlier.layers.georeference, signal };
      const pending = pendingTargets(folder, earlier, output, { onProgress });
      return conclude(output, { description, targets: pending, scene, kept, onWarning });
    },
    checkUnchanged,
  );
}
