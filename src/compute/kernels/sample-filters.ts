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

/** Copies `runs` runs of `length` bytes, which start every `fromGap` and `toGap` bytes. */
export function copyRuns(
  from: Uint8Array,
  fromGap: number,
  runs: number,
  length: number,
  to: Uint8Array,
  toGap: number,
): void {
  const span = (bytes: Uint8Array, gap: number): Uint8Array => {
    const end = (runs - 1) * gap + length;
    if (gap < 0 || end > bytes.length) throw new RangeError("The runs do not fit.");
    return bytes.subarray(0, end);
  };
  currentMachine().kernels.copy_runs(span(from, fromGap), fromGap, runs, length, span(to, toGap), toGap);
}
