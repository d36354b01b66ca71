import type { Samples } from "../block.js";
import { currentMachine } from "./machine.js";

function checkRows(bytes: Uint8Array, rowBytes: number, size: number): number {
  if (![1, 2, 4, 8].includes(size) || bytes.length % rowBytes !== 0) throw new RangeError("The rows are not whole.");
  return bytes.length / rowBytes;
}

/** Rows that hold the first bytes of their `count` samples, then the second, and so on, as rows of samples. */
export function joinPlanes(from: Uint8Array, to: Uint8Array, size: number, count: number, isReversed: boolean): void {
  if (to.length < from.length) throw new RangeError("The samples do not fit.");
  currentMachine().kernels.join_planes(from, size, checkRows(from, size * count, size), count, Number(isReversed), to);
}

/** In rows of `count` integers of `size` bytes, adds to each the one `step` before it. */
export function undoDifferences(bytes: Uint8Array, size: number, count: number, step: number): void {
  currentMachine().kernels.undo_differences(bytes, size, checkRows(bytes, size * count, size), count, step);
}

/** Where runs of samples lie: the first, and the distances between runs and between sheets of runs. */
export interface Runs {
  readonly data: Samples;
  readonly start: number;
  readonly gap: number;
  readonly sheetGap?: number;
}

/** Copies `sheets` x `runs` runs of `length` samples, between arrays of one type. */
export function copyRuns(from: Runs, to: Runs, runs: number, length: number, sheets: number = 1): void {
  const size = from.data.BYTES_PER_ELEMENT;
  const span = ({ data, start, gap, sheetGap = 0 }: Runs): (Samples | number)[] => {
    const [across, along] = [(sheets - 1) * sheetGap, (runs - 1) * gap];
    const first = start + Math.min(0, across) + Math.min(0, along);
    const end = start + Math.max(0, across) + Math.max(0, along) + length;
    if (first < 0 || end > data.length) throw new RangeError("The runs do not fit.");
    return [data.subarray(first, end), (start - first) * size, sheetGap * size, gap * size];
  };
  currentMachine().kernels.copy_runs(sheets, runs, length * size, ...span(from), ...span(to));
}
