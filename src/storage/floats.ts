import { readAt, writeAt } from "./descriptor.js";

/** `position` counts floats. */
export function writeFloats(file: number, values: Float32Array, position: number): void {
  writeAt(file, values, 4 * position);
}

/** False if the file ends before `values` is full. */
export function readFloats(file: number, values: Float32Array, position: number): boolean {
  return readAt(file, values, 4 * position);
}
