import type { Size } from "../../geo/window.js";
import type { Resampling } from "./options.js";

/** The full size, then halves of it until one tile holds all. */
export function levelSizes({ width, height }: Size, tile: number): Size[] {
  if (width <= tile && height <= tile) return [{ width, height }];
  return [{ width, height }, ...levelSizes({ width: Math.ceil(width / 2), height: Math.ceil(height / 2) }, tile)];
}

/** Fills `half` with one value for each 2 x 2 pixels of two rows. An odd row's last pixel stands alone. */
type RowHalver = (upper: Float32Array, lower: Float32Array, half: Float32Array) => void;

function largestOfFour(upper: Float32Array, lower: Float32Array, half: Float32Array): void {
  const last = upper.length - 1;
  for (let i = 0; i < half.length; i++) {
    const left = 2 * i;
    const right = left < last ? left + 1 : last;
    let best = upper[left];
    if (upper[right] > best || Number.isNaN(best)) best = upper[right];
    if (lower[left] > best || Number.isNaN(best)) best = lower[left];
    if (lower[right] > best || Number.isNaN(best)) best = lower[right];
    half[i] = best;
  }
}

function meanOfFour(upper: Float32Array, lower: Float32Array, half: Float32Array): void {
  for (let i = 0; i < half.length; i++) {
    let sum = 0;
    let count = 0;
    for (let k = 0; k < 4; k++) {
      const value = (k < 2 ? upper : lower)[Math.min(2 * i + (k & 1), upper.length - 1)];
      if (Number.isNaN(value)) continue;
      sum += value;
      count++;
    }
    half[i] = sum / count;
  }
}

function farthestOfFour(upper: Float32Array, lower: Float32Array, half: Float32Array): void {
  const farther = (a: number, b: number): number => (Math.abs(b) > Math.abs(a) || Number.isNaN(a) ? b : a);
  for (let i = 0; i < half.length; i++) {
    const right = Math.min(2 * i + 1, upper.length - 1);
    half[i] = farther(farther(upper[2 * i], upper[right]), farther(lower[2 * i], lower[right]));
  }
}

const HALVERS: Record<Resampling, RowHalver> = { max: largestOfFour, magnitude: farthestOfFour, mean: meanOfFour };

/** Writes `rows` at half their width and height into `into`. NaN counts only where there is nothing else. */
export function halve(rows: Float32Array, width: number, how: Resampling, into: Float32Array): void {
  const height = rows.length / width;
  const halfWidth = Math.ceil(width / 2);
  const rowAt = (row: number): Float32Array => rows.subarray(row * width, (row + 1) * width);
  for (let row = 0; row < height; row += 2) {
    const half = into.subarray((row / 2) * halfWidth, (row / 2 + 1) * halfWidth);
    HALVERS[how](rowAt(row), rowAt(Math.min(row + 1, height - 1)), half);
  }
}
