import type { Room } from "../../common/room.js";
import { claimRuns, clearOutsideRuns } from "../../compute/kernels/strip-runs.js";
import { stripsOf } from "../../engine/grids.js";
import type { PixelSet } from "../../engine/pixel-set.js";
import type { Grid } from "../../raster/grid.js";
import { type RunFile, readRuns } from "./run-file.js";

/** How a layer's pixels follow from some grids of one size. Plain data, so that any thread can write the layer. */
export type Drawing =
  /** The one grid as it is. */
  | { readonly kind: "copy" }
  /** The one grid, with zero in `pixels` except where they are `spared`. */
  | { readonly kind: "cleared"; readonly pixels: PixelSet; readonly spared: RunFile }
  /**
   * Each grid is a target's score, and has a mask. A pixel has the number, from 1, of the target whose mask holds it;
   * of several, the one that scores highest there. Any other is 0, or NaN if it has no score.
   */
  | { readonly kind: "classes"; readonly masks: readonly RunFile[] };

/** The grid that it gives takes one read at a time. */
export function draw(drawing: Drawing, grids: readonly Grid[], room: Room): Grid {
  const [{ width, height }] = grids;
  if (drawing.kind === "copy") return grids[0];
  const readRows: Grid["readRows"] = async (band, top, count, spare) => {
    if (drawing.kind === "cleared") {
      const rows = await grids[0].readRows(band, top, count, spare);
      clearOutsideRuns(rows, drawing.pixels, top * width, readRuns(drawing.spared, width, top, count));
      return rows;
    }
    const classes = (spare?.subarray(0, width * count) ?? new Float32Array(width * count)).fill(Number.NaN);
    // A very wide row of tiles takes tens of megabytes, and WebAssembly would copy all three arrays.
    for (const strip of stripsOf({ width, height: count })) {
      const part = classes.subarray(strip.row * width, (strip.row + strip.height) * width);
      const [scores, best] = ["scores", "best scores"].map((name) => room.take(name, Float32Array, part.length));
      for (const [i, grid] of grids.entries()) {
        const runs = readRuns(drawing.masks[i], width, top + strip.row, strip.height);
        claimRuns(await grid.readRows(band, top + strip.row, strip.height, scores), runs, i + 1, part, best);
      }
    }
    return classes;
  };
  return { width, height, bands: 1, readRows };
}
