import { addPixel, createPixelSet, hasPixel, type PixelSet } from "../../engine/pixel-set.js";
import type { Grid } from "../../raster/grid.js";
import { isListed, type Segmentation } from "../segment/segment.js";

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

/** A target's abundance is a fit of that target alone. It is zero where another material is the better answer. */
export function abundanceWithout(explained: PixelSet, segmentation: Segmentation, abundance: Grid): Grid {
  const { width, height } = abundance;
  async function readRows(band: number, top: number, count: number): Promise<Float32Array> {
    const given = await abundance.readRows(band, top, count);
    const rows = given.slice();
    for (let at = 0; at < rows.length; at++) if (rows[at] > 0 && hasPixel(explained, top * width + at)) rows[at] = 0;
    segmentation.components.eachRun(top, count, (index, row, start, end) => {
      if (!isListed(segmentation, index) || segmentation.annotations.get(index)?.verification?.isRivalled) return;
      rows.set(given.subarray((row - top) * width + start, (row - top) * width + end), (row - top) * width + start);
    });
    return rows;
  }
  return { width, height, bands: 1, readRows };
}
