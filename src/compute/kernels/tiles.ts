import type { Room } from "../../common/room.js";
import { currentMachine } from "./machine.js";

/** In the kernel's order: the largest of four pixels, the farthest from zero, or their mean. */
const RESAMPLINGS = ["max", "magnitude", "mean"] as const;
export type Resampling = (typeof RESAMPLINGS)[number];

/** More than a tile can grow by when it is deflated and framed. */
export const TILE_OVERHEAD = 64;

function rowsIn(strip: Float32Array, width: number): number {
  if (strip.length % width !== 0) throw new RangeError("The rows are not whole.");
  return strip.length / width;
}

/** Writes a strip at half its width and height into `into`. NaN counts only where there is nothing else. */
export function halve(strip: Float32Array, width: number, how: Resampling, into: Float32Array): void {
  const rows = rowsIn(strip, width);
  const length = Math.ceil(width / 2) * Math.ceil(rows / 2);
  if (into.length < length) throw new RangeError("The halved rows do not fit.");
  currentMachine().kernels.halve(strip, width, rows, RESAMPLINGS.indexOf(how), into.subarray(0, length));
}

export interface TileShape {
  readonly side: 64 | 128 | 256;
  /** 4 for float32; 1 for bytes, of which NaN is 255. */
  readonly sampleBytes: 1 | 4;
}

/**
 * Cuts a strip into a row of tiles, padded with zeros, and deflates each. Returns them as a Cloud Optimized GeoTIFF holds
 * them, with a tile's length before it and its last four bytes again after it. Their lengths go to `lengths`.
 */
export function encodeTiles(
  strip: Float32Array,
  width: number,
  { side, sampleBytes }: TileShape,
  lengths: Int32Array,
  room: Room,
): Uint8Array {
  const [rows, across, bytes] = [rowsIn(strip, width), Math.ceil(width / side), side * side * sampleBytes];
  if (rows > side || lengths.length !== across) throw new RangeError("The strip is not one row of tiles.");
  const work = room.take("tile", Uint8Array, 2 * bytes);
  const tiles = room.take("tiles", Uint8Array, across * (bytes + TILE_OVERHEAD));
  const end = currentMachine().kernels.encode_tiles(strip, width, rows, side, sampleBytes, work, lengths, tiles);
  return tiles.subarray(0, end);
}
