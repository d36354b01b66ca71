import type { RoughNorms } from "../backend.js";
import {
  type Matrix,
  matrixOf,
  rowLengths,
  rowsOf,
  scaleColumns,
  scaleRows,
  stack,
  transpose,
} from "../linalg/matrix.js";
import { createPanel, type Panel } from "../panel.js";
import type { Machine } from "./machine.js";
import { paddedWeights, toSlabs } from "./slabs.js";

/** As in c/integer-norms.c. */
const ROUNDED_LENGTH = 32_700;
/** The variance that rounding both adds to the product of a row and a pixel, each of length 1. */
const VARIANCE = 1 / (6 * ROUNDED_LENGTH ** 2);
/** The slack, in standard deviations of the error. */
const DEVIATIONS = 4;

/** The weighted squares of `Backend.multiplier`, in 16-bit integers. */
export function roughNorms({ kernels }: Machine, matrix: Matrix, weights: Matrix, capacity: number): RoughNorms {
  // With columns of one length, a band's rounding matters as much as any other's, whatever its units.
  const scales = new Float32Array(rowLengths(transpose(matrix)));
  const balanced = scaleColumns(matrix, Array.from(scales, inverse));
  const lengths = [...rowLengths(balanced)];
  const unit = scaleRows(balanced, lengths.map(inverse));
  const ofUnits = scaleColumns(
    weights,
    lengths.map((length) => length * length),
  );
  const byForm = rowsOf(ofUnits);
  const heaviest = lengths.map((_, i) => Math.max(...byForm.map((form) => Math.abs(form[i]))));
  const bias = VARIANCE * heaviest.reduce((sum, weight) => sum + weight, 0);
  // One more form sums how much each row's error can matter.
  const sensitivity = matrixOf(1, matrix.rows, (_, i) => heaviest[i] ** 2);
  const padded = paddedWeights(stack(ofUnits, sensitivity));

  const { slabs, spans } = toSlabs(kernels.make_pair_slabs, unit, Math.ceil(unit.columns / 2));
  const forms = weights.rows;
  const sums = createPanel(forms + 2, capacity);
  return {
    apply({ rows, stride, count, data }: Panel, out: Panel, slack: Float32Array): void {
      if (rows < matrix.columns || out.rows < forms || stride !== sums.stride || out.stride !== stride) {
        throw new RangeError("The panels do not fit the matrix.");
      }
      const { data: all } = sums;
      kernels.integer_norms(slabs, spans, unit.rows, data, unit.columns, stride, count, scales, padded, forms + 1, all);
      out.data.set(all.subarray(0, forms * stride));
      out.count = count;
      fillSlack(all.subarray(forms * stride), all.subarray((forms + 1) * stride), bias, count, slack);
    },
  };
}

function fillSlack(
  sensitivities: Float32Array,
  squaredLengths: Float32Array,
  bias: number,
  count: number,
  slack: Float32Array,
): void {
  for (let pixel = 0; pixel < count; pixel++) {
    const squaredLength = squaredLengths[pixel];
    slack[pixel] = 2 * DEVIATIONS * Math.sqrt(VARIANCE * squaredLength * sensitivities[pixel]) + bias * squaredLength;
  }
}

function inverse(value: number): number {
  return value > 0 ? 1 / value : 0;
}
