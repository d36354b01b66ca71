import { stripsOf } from "../../engine/grids.js";
import { intersect, type Size, type Window } from "../../geo/window.js";
import type { Grid } from "../../raster/grid.js";
import { CHIP, chipWindow, type Place, type Reduced } from "./data.js";

export type Pixel = Pick<Place, "row" | "column">;
export type Reduction = Omit<Reduced, "cells">;

/** Browsers draw no longer an image. */
const LONGEST_SIDE = 16_384;
const QUANTILE_DRAWS = 4000;

/** The finest reduction of a scene that has at most `mostCells`. */
export function reductionOf(scene: Size, mostCells: number): Reduction {
  for (let factor = Math.ceil(Math.max(scene.width, scene.height) / LONGEST_SIDE); ; factor++) {
    const [width, height] = [Math.ceil(scene.width / factor), Math.ceil(scene.height / factor)];
    if (width * height <= mostCells) return { width, height, factor };
  }
}

/** Cuts out the pixels around some places, from strips that pass by. What lies off the scene is NaN. */
export class ChipCutter {
  readonly chips: readonly Float32Array[];

  constructor(private readonly centres: readonly Pixel[]) {
    this.chips = centres.map(() => new Float32Array(CHIP * CHIP).fill(Number.NaN));
  }

  add(values: Float32Array, strip: Window): void {
    for (const [i, centre] of this.centres.entries()) {
      const chip = chipWindow(centre);
      const { row: top, column: left } = chip;
      const part = intersect(strip, chip);
      for (let row = part?.row ?? 0; part && row < part.row + part.height; row++) {
        const from = (row - strip.row) * strip.width + part.column;
        this.chips[i].set(values.subarray(from, from + part.width), (row - top) * CHIP + part.column - left);
      }
    }
  }
}

/** Shows `visit` each row of a band, from the top down, and has the chips cut on the way. */
export async function forEachRow(
  grid: Grid,
  band: number,
  cutter: ChipCutter | null,
  visit: (values: Float32Array, row: number) => void,
): Promise<void> {
  for (const strip of stripsOf(grid)) {
    const { row: top, width, height } = strip;
    const values = await grid.readRows(band, top, height);
    cutter?.add(values, strip);
    for (let row = 0; row < height; row++) visit(values.subarray(row * width, (row + 1) * width), top + row);
  }
}

/** Quantiles of the finite values, from some thousands of them. NaN if there are none. */
export function roughQuantiles(values: Float32Array, shares: readonly number[]): number[] {
  const draw = (count: number): Float32Array => {
    // Steps of the golden ratio cover an image evenly, whatever its width.
    const drawn = new Float32Array(count).map(
      (_, i) => values[Math.floor(((i * 0.6180339887498949) % 1) * values.length)],
    );
    return drawn.filter(Number.isFinite);
  };
  const drawn = draw(QUANTILE_DRAWS);
  const sorted = (drawn.length >= QUANTILE_DRAWS / 20 ? drawn : values.filter(Number.isFinite)).sort();
  return shares.map((share) => sorted[Math.round(share * (sorted.length - 1))] ?? Number.NaN);
}
