import { addPixel, createPixelSet, type PixelSet } from "../../engine/pixel-set.js";
import { isListed, type Segmentation } from "../segment/segment.js";
import type { Drawing } from "../write/drawing.js";
import { storeRuns } from "../write/run-file.js";

/** The pixels that verification gave to some material: a confirmed target, or a better rival. Null if there are none. */
export function explainedPixels(segmentations: readonly Segmentation[]): PixelSet | null {
  let explained: PixelSet | null = null;
  for (const { components, annotations, score } of segmentations) {
    const isExplained = (index: number): boolean => {
      const { verdict, isRivalled, bestMatch } = annotations.get(index)?.verification ?? {};
      return Boolean(isRivalled) || (verdict === "confirmed" && bestMatch !== null);
    };
    if (![...annotations.keys()].some(isExplained)) continue;
    const pixels: PixelSet = explained ?? createPixelSet(score);
    components.eachRun(0, score.height, (index, row, start, end) => {
      if (isExplained(index))
        for (let column = start; column < end; column++) addPixel(pixels, row * score.width + column);
    });
    components.park();
    explained = pixels;
  }
  return explained;
}

/**
 * A target's abundance is a fit of that target alone. It is zero where another material is the better answer.
 * `path` is for a scratch file.
 */
export function abundanceWithout(explained: PixelSet, segmentation: Segmentation, path: string): Drawing {
  const isOwn = (index: number): boolean =>
    isListed(segmentation, index) && !segmentation.annotations.get(index)?.verification?.isRivalled;
  return { kind: "cleared", pixels: explained, spared: storeRuns(path, segmentation.components, isOwn) };
}
