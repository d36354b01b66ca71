import { add, dotRows, type Matrix, matrixOf, product } from "../../compute/linalg/matrix.js";

/** What a panel's rows are: these bands of the scene, each less its centre, and then a row of ones. */
export interface Frame {
  readonly bands: readonly number[];
  readonly centre: readonly number[];
  /** Whether the values are reflectance from 0 to 1 by a correction of ours, rather than in the scene's units. */
  readonly isCorrected?: boolean;
}

/** The frame alone, of something that has one. */
export function frameOf({ bands, centre, isCorrected }: Frame): Frame {
  return { bands, centre, ...(isCorrected && { isCorrected }) };
}

/** All that the detectors need to know of a set of pixels. Sums of tiles, and of scenes, add. */
export interface Sums extends Frame {
  /** Of the panels' rows, so that its last row has the sum of each band, and then the count. */
  readonly gram: Matrix;
  /** The largest magnitude of any value. */
  readonly largest: number;
}

export function countOf({ gram }: Sums): number {
  return Math.round(gram.data[gram.data.length - 1]);
}

/** Where each of `bands` is among the frame's. */
export function positionsIn(frame: Frame, bands: readonly number[]): number[] {
  const positions = new Map(frame.bands.map((band, position) => [band, position]));
  return bands.map((band) => positions.get(band) as number);
}

/** The same sums in another frame, whose bands are among their own. */
function reframe(sums: Sums, frame: Frame): Matrix {
  const positions = [...positionsIn(sums, frame.bands), sums.bands.length];
  const change = matrixOf(positions.length, sums.gram.rows, (i, j) => {
    if (j === positions[i]) return 1;
    return j === sums.bands.length ? sums.centre[positions[i]] - frame.centre[i] : 0;
  });
  return dotRows(product(change, sums.gram), change);
}

/** The sums of both sets of pixels, on the bands that both have. */
export function mergeSums(a: Sums, b: Sums): Sums {
  const bands = a.bands.filter((band) => b.bands.includes(band));
  const frame = { ...frameOf(a), bands, centre: positionsIn(a, bands).map((position) => a.centre[position]) };
  return { ...frame, gram: add(reframe(a, frame), reframe(b, frame)), largest: Math.max(a.largest, b.largest) };
}

/** The mean and the variance of each of the sums' bands. */
export function momentsOf(sums: Sums): { mean: number[]; variance: number[] } {
  const { rows, data } = sums.gram;
  const count = countOf(sums);
  const offsets = sums.bands.map((_, i) => data[(rows - 1) * rows + i] / count);
  return {
    mean: offsets.map((offset, i) => sums.centre[i] + offset),
    variance: offsets.map((offset, i) => Math.max(0, data[i * rows + i] / count - offset * offset)),
  };
}
