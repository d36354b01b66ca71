// A finished run's folder, read back.

import { join } from "node:path";
import { InputError } from "../common/errors.js";
import type { Room } from "../common/room.js";
import { sampleAt } from "../compute/block.js";
import { appendRows, rawGrid } from "../engine/grids.js";
import { placeOnGlobe } from "../geo/globe.js";
import { type Size, splitWindow, wholeWindow } from "../geo/window.js";
import { readDetections, storeDetections } from "../outputs/result/detections.js";
import { openScene } from "../raster/open.js";
import type { Annotation } from "../stages/segment/detection.js";
import { ScoreHistogram } from "../stages/segment/histogram.js";
import { annotate, detectionsOf, type Segmentation, segment, type TargetGrids } from "../stages/segment/segment.js";
import { localFile } from "../storage/local-copy.js";
import { joinPath } from "../storage/paths.js";
import type { RunRecord, TargetRecord } from "./record.js";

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

export interface StoredGrids extends TargetGrids {
  /** Makes the grids readable. `onRows` hears how many values each step has read, and may throw to stop it. */
  unpack(onRows?: (count: number) => void, room?: Room): Promise<ScoreHistogram>;
}

/** A target's score and abundance layers, by way of copies whose names begin with `prefix`. */
export function storedGrids(folder: string, { files }: TargetRecord, size: Size, prefix: string): StoredGrids {
  const [score, abundance] = [`${prefix}.score`, `${prefix}.abundance`];
  return {
    score: rawGrid(score, size),
    abundance: files.abundance ? rawGrid(abundance, size) : null,
    async unpack(onRows, room) {
      const histogram = new ScoreHistogram(room);
      await unpack(joinPath(folder, files.score), score, size, (rows) => {
        histogram.add(rows);
        onRows?.(rows.length);
      });
      if (files.abundance) await unpack(joinPath(folder, files.abundance), abundance, size, () => onRows?.(0));
      return histogram;
    },
  };
}

/**
 * The file from which `readDetections` gives a target's detections. The first release stored none, so for its folders
 * they are found again from the score layer, into files whose names begin with `prefix`.
 */
export async function resultFileOf(
  folder: string,
  record: Pick<RunRecord, "layers" | "settings" | "targets">,
  target: string,
  prefix: string,
): Promise<string> {
  const { layers, settings, targets } = record;
  const entry = targets[target];
  if (entry.files.result) return localFile(joinPath(folder, entry.files.result), `${prefix}.jsonl`);
  const grids = storedGrids(folder, entry, layers, prefix);
  const rule = { threshold: entry.threshold, minPixels: settings.minPixels };
  const { globe } = await placeOnGlobe(layers, layers.georeference);
  const segmentation = await segment(grids, await grids.unpack(), entry.calibration, rule, prefix);
  try {
    await storeDetections(`${prefix}.jsonl`, detectionsOf(segmentation, globe?.mirrored ?? true));
    return `${prefix}.jsonl`;
  } finally {
    segmentation.components.discard();
  }
}

/** Marks are not: they follow the ground, and are applied afresh. */
const IS_INHERITED: Readonly<Record<keyof Annotation, boolean>> = {
  spectrum: true,
  verification: true,
  review: false,
  note: false,
};

/** What was learnt of an earlier detection holds for the component that has the same peak at the new threshold. */
export function inheritAnnotations(folder: string, { files }: TargetRecord, segmentation: Segmentation): void {
  if (!files.result) return;
  for (const detection of readDetections(join(folder, files.result))) {
    const learnt = Object.entries(detection).filter(
      ([key, value]) => IS_INHERITED[key as keyof Annotation] && value !== undefined,
    );
    const index = learnt.length > 0 ? segmentation.components.withPeak(detection.peakRow, detection.peakColumn) : null;
    if (index !== null) annotate(segmentation, index, Object.fromEntries(learnt));
  }
}
