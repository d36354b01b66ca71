import { join } from "node:path";
import { InputError } from "../common/errors.js";
import type { Watcher } from "../common/progress.js";
import type { Output } from "../outputs/layers/output.js";
import { readSceneResult } from "../outputs/result/scene.js";
import type { MaskRule } from "../stages/segment/segment.js";
import { withLocalCopy } from "../storage/local-copy.js";
import { inSession } from "../storage/session.js";
import type { PendingRun } from "./conclude.js";
import { conclude, detailsOf, type PendingTarget } from "./conclude.js";
import { inheritAnnotations, storedGrids } from "./finished.js";
import { type RunRecord, readRunRecord } from "./record.js";
import { checkSettings, type Settings } from "./settings.js";
import { withStaging } from "./staging.js";
import { verifyAgain } from "./verification.js";

/** With `minPixels` alone, the threshold is chosen as it was before. Without it, the earlier one holds. */
export interface ThresholdOptions extends MaskRule, Watcher {}

function pendingTargets(folder: string, earlier: RunRecord, output: Output, { onProgress }: Watcher): PendingTarget[] {
  const { layers } = earlier;
  const entries = Object.entries(earlier.targets).sort(([, a], [, b]) => a.class - b.class);
  let unpacked = 0;
  const onRows = (count: number): void => {
    output.signal?.throwIfAborted();
    unpacked += count;
    onProgress?.({ stage: "threshold", fraction: unpacked / (entries.length * layers.width * layers.height) });
  };
  return entries.map(([name, entry]) => {
    const { source, calibration, statistics } = entry;
    const { geopackage: _, ...files } = entry.files;
    const { unpack, ...grids } = storedGrids(folder, entry, layers, join(output.scratch, `layer-${entry.class}`));
    return {
      ...{ name, source, calibration, details: detailsOf(entry), ...grids },
      readScores: () => unpack(onRows),
      finishLayers: async () => ({ files, statistics }),
    };
  });
}

function withRule(settings: Settings, rule: MaskRule): Settings {
  if (rule.threshold === undefined && rule.falseAlarmRate === undefined) return { ...settings, ...rule };
  return { ...settings, threshold: undefined, falseAlarmRate: undefined, ...rule };
}

/** Redoes a finished run's masks and all that follows from them, from its score layers. The scene need not be there. */
export async function rethreshold(folder: string, options: ThresholdOptions): Promise<RunRecord> {
  return inSession({ signal: options.signal }, () => thresholdAgain(folder, options));
}

async function thresholdAgain(folder: string, options: ThresholdOptions): Promise<RunRecord> {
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
  // The background and the foreground are as large as the scene, and are not read.
  const read = files.filter((name) => !/\.(background|foreground|coefficients)\.tif$/.test(name));
  return withLocalCopy(folder, read, async (local) => {
    const { scenery, verifier } = await readSceneResult(local, earlier.layers);
    const scene = { scenery, path: earlier.scene.path };
    return withStaging(
      folder,
      (folders) => {
        const output = { ...folders, georeference: earlier.layers.georeference, signal };
        const pending = pendingTargets(local, earlier, output, { onProgress });
        const annotate: PendingRun["annotate"] = async (segmentations) => {
          for (const [i, { name }] of pending.entries()) inheritAnnotations(local, targets[name], segmentations[i]);
          return verifier ? verifyAgain(earlier, verifier, segmentations, output) : [];
        };
        return conclude(output, { description, targets: pending, scene, kept, verifier, annotate, onWarning });
      },
      checkUnchanged,
    );
  });
}
