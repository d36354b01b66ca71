import type { Room } from "../../common/room.js";
import { currentMachine } from "../../compute/kernels/machine.js";
import { stripsOf } from "../../engine/grids.js";
import type { Size, Window } from "../../geo/window.js";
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

/** Cuts out the pixels around some places, from strips that pass by. */
export class ChipCutter<Values extends Float32Array | Uint8Array> {
  /** One chip after another. */
  readonly chips: Values;
  private readonly corners: Int32Array;

  /** `blank` makes an array of so many pixels that lie off the scene. */
  constructor(centres: readonly Pixel[], blank: (length: number) => Values) {
    this.chips = blank(centres.length * CHIP * CHIP);
    this.corners = new Int32Array(2 * centres.length);
    centres.forEach((centre, i) => {
      const { row, column } = chipWindow(centre);
      this.corners[2 * i] = row;
      this.corners[2 * i + 1] = column;
    });
  }

  add(values: Values, { row, width, height }: Window): void {
    const { chips, corners } = this;
    const [size, count] = [chips.BYTES_PER_ELEMENT, corners.length / 2];
    currentMachine().kernels.cut_chips(values, size, width, row, height, corners, count, CHIP, chips);
  }
}

/** The chip at `index` of those that lie one after another. */
export function chipAt(chips: Uint8Array, index: number, bytesPerPixel: number): Uint8Array {
  const length = CHIP * CHIP * bytesPerPixel;
  return chips.subarray(index * length, (index + 1) * length);
}

/** The rows of cells that a strip reaches. */
export function cellsUnder<T extends Float32Array | Int32Array>(
  strip: Window,
  { width, factor }: Reduction,
  cells: T,
): T {
  const [top, bottom] = [Math.floor(strip.row / factor), Math.ceil((strip.row + strip.height) / factor)];
  return cells.subarray(top * width, bottom * width) as T;
}

/** Shows `visit` a band's strips, from the top down. The values are its own only until it returns. */
export async function forEachStrip(
  grid: Grid,
  band: number,
  room: Room,
  visit: (values: Float32Array, strip: Window) => void,
): Promise<void> {
  for (const strip of stripsOf(grid)) {
    const spare = room.take("strip", Float32Array, strip.width * strip.height);
    const values = await grid.readRows(band, strip.row, strip.height, spare);
    if (values.length !== spare.length) throw new RangeError("The rows are not whole.");
    visit(values, strip);
  }
}

/** Quantiles of the finite values, from some thousands of them. NaN if there are none. */
export function roughQuantiles(values: Float32Array, shares: readonly number[]): number[] {
  const drawn = new Float32Array(QUANTILE_DRAWS);
  const count = currentMachine().kernels.draw_finite(values, values.length, QUANTILE_DRAWS, drawn);
  const sorted = (count >= QUANTILE_DRAWS / 20 ? drawn.subarray(0, count) : values.filter(Number.isFinite)).sort();
  return shares.map((share) => sorted[Math.round(share * (sorted.length - 1))] ?? Number.NaN);
}
