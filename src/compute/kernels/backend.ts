import { roundUp } from "../../common/numbers.js";
import type { Backend, GramSum, Multiplier } from "../backend.js";
import { type Matrix, mirrored, rowOf, zeros } from "../linalg/matrix.js";
import type { Panel } from "../panel.js";
import type { Machine } from "./machine.js";
import { roughNorms } from "./rough-norms.js";
import { paddedWeights, toSlabs } from "./slabs.js";

/** Fewer are slower, since each call passes over a bands x bands matrix. More leave the cache. */
const PANEL_PIXELS = 960;
/** The kernel takes pixels in two vectors at a time. */
const INTEGER_STEP = 32;

/** `addTo` adds a lower triangle, whose side is `rows` rounded up to 16. */
function gramSum(rows: number, addTo: (sum: Float64Array, panel: Panel) => void): GramSum {
  const side = roundUp(rows, 16);
  const sum = zeros(side, side);
  return { add: (panel) => addTo(sum.data, panel), total: () => mirrored(sum, rows) };
}

function integerGram({ kernels }: Machine, rows: number, run: number, centre?: readonly number[]): GramSum {
  const step = roundUp(run, INTEGER_STEP);
  const shifts = Float32Array.from({ length: rows }, (_, row) => (centre?.[row] ?? 0) % 1);
  const shifted = gramSum(rows, (sum, { data, stride, count }) => {
    for (let start = 0; start < count; start += step) {
      const length = Math.min(step, count - start);
      kernels.integer_gram(data.subarray(start), rows, stride, length, shifts, Number(Boolean(centre)), sum);
    }
  });
  function unshifted(): Matrix {
    const total = shifted.total();
    const sums = rowOf(total, rows - 1).slice();
    for (let i = 0; i < rows; i++) {
      for (let j = 0; j < rows; j++)
        total.data[i * rows + j] +=
          shifts[i] * shifts[j] * sums[rows - 1] - (shifts[i] * sums[j] + shifts[j] * sums[i]);
    }
    return total;
  }
  return centre ? { ...shifted, total: unshifted } : shifted;
}

function multiplier({ kernels }: Machine, matrix: Matrix, weights: Matrix = zeros(0, 0)): Multiplier {
  const { slabs, spans } = toSlabs(kernels.make_slabs, matrix, matrix.columns);
  const padded = paddedWeights(weights);
  return {
    apply({ rows, stride, count, data }, out) {
      if (rows < matrix.columns || out.rows < (weights.rows || matrix.rows) || out.stride !== stride) {
        throw new RangeError("The panels do not fit the matrix.");
      }
      kernels.multiply(slabs, spans, matrix.rows, data, matrix.columns, stride, count, padded, weights.rows, out.data);
      out.count = count;
    },
    dispose() {},
  };
}

export function kernelBackend(machine: Machine): Backend {
  const { kernels } = machine;
  const inIntegers: Partial<Backend> = {
    integerGram: (rows, run, centre) => integerGram(machine, rows, run, centre),
    roughNorms: (matrix, weights, capacity) => roughNorms(machine, matrix, weights, capacity),
  };
  return {
    name: machine.kind,
    detail: machine.instructions,
    machine,
    panelPixels: PANEL_PIXELS,
    gram: (rows, run) =>
      gramSum(rows, (sum, { data, stride, count }) => kernels.gram(data, rows, stride, count, run, sum)),
    multiplier: (matrix, weights) => multiplier(machine, matrix, weights),
    // Plain C has no way to ask for the instruction that makes these quick.
    ...(machine.instructions === "portable" ? {} : inIntegers),
  };
}
