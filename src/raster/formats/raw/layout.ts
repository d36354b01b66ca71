import { InputError } from "../../../common/errors.js";
import { checkLimit } from "../../../common/limits.js";
import type { Size } from "../../../geo/window.js";
import type { SampleType } from "../../scene.js";
import { bytesPerSample } from "./samples.js";

export interface Shape extends Size {
  readonly bands: number;
  readonly dtype: SampleType;
}

export type Axis = "column" | "row" | "band";

/** Where each sample of an uncompressed cube lies. Along one axis, samples are side by side. */
export interface RawLayout extends Shape {
  readonly littleEndian: boolean;
  /** Bytes before the first sample. */
  readonly offset: number;
  /** In bytes. */
  readonly strides: Readonly<Record<Axis, number>>;
}

/** Axes from the slowest to the fastest. */
export const INTERLEAVES = {
  bsq: ["band", "row", "column"],
  bil: ["row", "band", "column"],
  bip: ["row", "column", "band"],
} as const;

export function lengthsOf({ width, height, bands }: Omit<Shape, "dtype">): Record<Axis, number> {
  return { column: width, row: height, band: bands };
}

/** The strides of a cube with no padding, whose axes are in `order` from the slowest to the fastest. */
export function packedStrides(shape: Shape, order: readonly Axis[]): Record<Axis, number> {
  const strides = { column: 0, row: 0, band: 0 };
  let stride = bytesPerSample(shape.dtype);
  for (const axis of order.toReversed()) {
    strides[axis] = stride;
    stride *= lengthsOf(shape)[axis];
  }
  return strides;
}

/** The position just past the last sample. */
export function endOf({ width, height, bands, dtype, offset, strides }: RawLayout): number {
  const last = (width - 1) * strides.column + (height - 1) * strides.row + (bands - 1) * strides.band;
  return offset + last + bytesPerSample(dtype);
}

/** Refuses a shape that is empty or past the limits. */
export function checkShape(path: string, { width, height, bands }: Omit<Shape, "dtype">): void {
  if (![width, height, bands].every((count) => Number.isInteger(count) && count > 0))
    throw new InputError(`${path}: ${width} columns, ${height} rows and ${bands} bands are no image. Check the file.`);
  checkLimit(path, "columns", width);
  checkLimit(path, "rows", height);
  checkLimit(path, "bands", bands);
}
