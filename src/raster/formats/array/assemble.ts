import type { Block, Samples } from "../../../compute/block.js";
import { copyRuns, type Runs } from "../../../compute/kernels/sample-filters.js";
import type { Size, Window } from "../../../geo/window.js";
import type { SampleType } from "../../scene.js";
import { type Axis, lengthsOf, packedStrides, type Shape } from "../raw/layout.js";
import type { SampleReader } from "../raw/reader.js";
import { bytesPerSample, reusedBytes, samplesOf } from "../raw/samples.js";

export type PerAxis = Readonly<Record<Axis, number>>;

/** Samples from `start` on, at distances counted in samples. */
export interface View {
  readonly data: Samples;
  readonly start: number;
  readonly strides: PerAxis;
}

/** A reader's window holds about this many bytes. */
const WINDOW_BYTES = 2 ** 24;

/** From this many samples on, a copy by the kernel is worth the call. */
const LONG_COPY = 256;

export function viewOf({ data, columnStride, rowStride, bandStride }: Block): View {
  return { data, start: 0, strides: { column: columnStride, row: rowStride, band: bandStride } };
}

export function moved(view: View, { column = 0, row = 0, band = 0 }: Partial<PerAxis>): View {
  const { start, strides } = view;
  return { ...view, start: start + column * strides.column + row * strides.row + band * strides.band };
}

/** Copies a box of samples, walking its axes in `order` from the slowest to the fastest. */
export function copyBox(from: View, to: View, counts: PerAxis, [outer, middle, inner]: readonly Axis[]): void {
  const [source, target] = [from.data, to.data];
  const [run, fromStep, toStep] = [counts[inner], from.strides[inner], to.strides[inner]];
  const [runs, fromGap, toGap] = [counts[middle], from.strides[middle], to.strides[middle]];
  const isPlain = fromStep === 1 && toStep === 1 && source.constructor === target.constructor;
  if (isPlain && counts[outer] * runs * run >= LONG_COPY) {
    const runsOf = ({ data, start, strides }: View): Runs => ({
      data,
      start,
      sheetGap: strides[outer],
      gap: strides[middle],
    });
    copyRuns(runsOf(from), runsOf(to), runs, run, counts[outer]);
    return;
  }
  for (let i = 0; i < counts[outer]; i++) {
    let read = from.start + i * from.strides[outer];
    let write = to.start + i * to.strides[outer];
    for (let j = 0; j < runs; j++, read += fromGap, write += toGap) {
      for (let k = 0; k < run; k++) target[write + k * toStep] = source[read + k * fromStep];
    }
  }
}

/** The distances between samples, counted in samples, where there is no padding. */
export function sampleStrides({ column: width, row: height, band: bands }: PerAxis, order: readonly Axis[]): PerAxis {
  return packedStrides({ width, height, bands, dtype: "uint8" }, order);
}

/** Gives blocks to fill, all in the same memory. */
export function blockMaker(shape: Pick<Shape, "bands" | "dtype">, order: readonly Axis[]): (size: Size) => Block {
  const widened: SampleType =
    shape.dtype === "float16" ? "float32" : shape.dtype.endsWith("64") ? "float64" : shape.dtype;
  const memory = reusedBytes();
  return ({ width, height }) => {
    const strides = sampleStrides({ column: width, row: height, band: shape.bands }, order);
    const data = samplesOf(memory(width * height * shape.bands * bytesPerSample(widened)), widened);
    return { width, height, data, columnStride: strides.column, rowStride: strides.row, bandStride: strides.band };
  };
}

/** The largest part of `unit` whose bands fit a window: whole lines if it can, and a divisor of them. */
export function fittingChunk(unit: Size, { bands, dtype }: Shape, byColumns: boolean = false): Size {
  const pixels = Math.max(1, Math.floor(WINDOW_BYTES / (bands * bytesPerSample(dtype))));
  const [length, lines] = byColumns ? [unit.height, unit.width] : [unit.width, unit.height];
  const along = Math.min(length, pixels);
  const most = Math.max(1, Math.min(lines, Math.floor(pixels / length)));
  let across = most;
  while (lines % across !== 0 && across > most / 2) across--;
  if (lines % across !== 0) across = most;
  return byColumns ? { width: across, height: along } : { width: along, height: across };
}

export interface Part {
  readonly reader: SampleReader;
  readonly bands: number;
}

/** One cube from the bands of several in turn, upside down if `flipped`. It takes over their readers. */
export function joinedReader(
  parts: readonly Part[],
  shape: Shape,
  order: readonly Axis[],
  flipped: boolean,
): SampleReader {
  const [{ reader: first }] = parts;
  if (parts.length === 1 && !flipped) return first;
  const blockFor = blockMaker(shape, order);
  return {
    chunk: fittingChunk(first.chunk, shape),
    storage: first.storage,
    async read(window: Window): Promise<Block> {
      const block = blockFor(window);
      const stored = flipped ? { ...window, row: shape.height - window.row - window.height } : window;
      let target = viewOf(block);
      if (flipped)
        target = {
          ...moved(target, { row: window.height - 1 }),
          strides: { ...target.strides, row: -block.rowStride },
        };
      for (const { reader, bands } of parts) {
        copyBox(viewOf(await reader.read(stored)), target, lengthsOf({ ...window, bands }), order);
        target = moved(target, { band: bands });
      }
      return block;
    },
    async close(): Promise<void> {
      for (const { reader } of parts) await reader.close();
    },
  };
}
