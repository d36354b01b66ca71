// What a new threshold and a review have in common: all that follows from a finished run's score layers is made again.

import { join } from "node:path";
import { InputError } from "../common/errors.js";
import type { Watcher } from "../common/progress.js";
import type { Output } from "../outputs/layers/output.js";
import { MARKS_FILE } from "../outputs/names.js";
import { readSceneResult } from "../outputs/result/scene.js";
import { type MaskRule, ruleOf } from "../stages/segment/segment.js";
import { withWriters } from "../stages/write/writers.js";
import { withLocalCopy } from "../storage/local-copy.js";
import { inSession } from "../storage/session.js";
import { conclude, detailsOf, type PendingRun, type PendingTarget } from "./conclude.js";
import { inheritAnnotations, storedGrids } from "./finished.js";
import type { MarkSources } from "./marks.js";
import { type RunRecord, readRunRecord } from "./record.js";
import type { Settings } from "./settings.js";
import { withStaging } from "./staging.js";
import { verifyAgain } from "./verification.js";

export interface Revision {
  /** The new rule of each target that gets one, and the settings that then hold. The others keep their thresholds. */
  rulesFor?(earlier: RunRecord): { readonly rules: ReadonlyMap<string, MaskRule>; readonly settings: Settings };
  readonly marks?: Omit<MarkSources, "folder">;
}

function pendingTargets(
  folder: string,
  earlier: RunRecord,
  rules: ReadonlyMap<string, MaskRule>,
  output: Output,
  { onProgress }: Watcher,
): PendingTarget[] {
  const { layers } = earlier;
  const entries = Object.entries(earlier.targets).sort(([, a], [, b]) => a.class - b.class);
  let unpacked = 0;
  const onRows = (count: number): void => {
    output.signal.throwIfAborted();
    unpacked += count;
    onProgress?.({ stage: "threshold", fraction: unpacked / (entries.length * layers.width * layers.height) });
  };
  return entries.map(([name, entry]) => {
    const { source, calibration, statistics } = entry;
    const { geopackage: _, ...files } = entry.files;
    const { unpack, ...grids } = storedGrids(folder, entry, layers, join(output.scratch, `layer-${entry.class}`));
    return {
      ...{ name, source, calibration, details: detailsOf(entry), ...grids },
      rule: rules.get(name) ?? ruleOf(entry.rule ?? earlier.settings),
      held: rules.has(name) ? undefined : { threshold: entry.threshold, how: entry.thresholdRule },
      readScores: (_job, room) => unpack(onRows, room),
      finishLayers: async () => ({ files, statistics }),
    };
  });
}

/** The scene need not be there. */
export function redo(folder: string, revision: Revision, watcher: Watcher): Promise<RunRecord> {
  return inSession({ signal: watcher.signal }, () => redoInSession(folder, revision, watcher));
}

async function redoInSession(folder: string, revision: Revision, watcher: Watcher): Promise<RunRecord> {
  const { signal, onProgress, onWarning } = watcher;
  const earlier = await readRunRecord(folder);
  const checkUnchanged = async (): Promise<void> => {
    if ((await readRunRecord(folder)).created === earlier.created) return;
    throw new InputError(`${folder}: another run has replaced its layers meanwhile. Try again.`);
  };
  const { targets, files, detectionWarnings, ...described } = earlier;
  const warnings = earlier.warnings.filter((warning) => !detectionWarnings.includes(warning));
  const { rules = new Map(), settings = earlier.settings } = revision.rulesFor?.(earlier) ?? {};
  const description = { ...described, settings, warnings };
  const optional = [MARKS_FILE, ...Object.values(targets).map((target) => target.files.geopackage)];
  const kept = files.filter((name) => !optional.includes(name));
  const marks = { ...revision.marks, folder };
  // The background and the foreground are as large as the scene, and are not read.
  const read = files.filter((name) => !/\.(background|foreground|coefficients)\.tif$/.test(name));
  return withLocalCopy(folder, read, async (local) => {
    const { scenery, verifier, bands, digests } = await readSceneResult(local, earlier.layers);
    const scene = { scenery, path: earlier.scene.path };
    return withStaging(
      folder,
      (folders) =>
        withWriters({ signal }, (writers) => {
          const output = { ...folders, ...writers, georeference: earlier.layers.georeference };
          const pending = pendingTargets(local, earlier, rules, output, { onProgress });
          const annotate: PendingRun["annotate"] = async (segmentations) => {
            for (const [i, { name }] of pending.entries()) inheritAnnotations(local, targets[name], segmentations[i]);
            return verifier ? verifyAgain(earlier, verifier, segmentations, output) : [];
          };
          return conclude(output, {
            description,
            targets: pending,
            scene,
            kept,
            verifier,
            bands,
            digests,
            marks,
            annotate,
            onWarning,
          });
        }),
      checkUnchanged,
      onWarning,
    );
  });
}
