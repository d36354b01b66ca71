import { roundUp } from "../../common/numbers.js";
import { type Matrix, rowOf } from "../linalg/matrix.js";
import type { Kernels } from "./machine.js";

/** As in c/multiply.c. */
const SLAB_ROWS = 8;

/** A matrix as `make` lays it out, in `words` of four bytes for each row at most. Only a kernel reads them. */
export function toSlabs(
  make: Kernels["make_slabs"],
  { rows, columns, data }: Matrix,
  words: number,
): { slabs: Int32Array; spans: Int32Array } {
  const paddedRows = roundUp(rows, SLAB_ROWS);
  const [room, spans] = [new Int32Array(paddedRows * words), new Int32Array((2 * paddedRows) / SLAB_ROWS)];
  return { slabs: room.subarray(0, make(data, rows, columns, room, spans)), spans };
}

/** Each row of weights, padded to whole slabs. */
export function paddedWeights(weights: Matrix): Float32Array {
  const length = roundUp(weights.columns, SLAB_ROWS);
  const padded = new Float32Array(weights.rows * length);
  for (let form = 0; form < weights.rows; form++) padded.set(rowOf(weights, form), form * length);
  return padded;
}
