import { currentMachine } from "../kernels/machine.js";
import { dotRows, fromRows, type Matrix, product, rowLengths, rowOf, scaleRows, times, transpose } from "./matrix.js";

/** Largest first; row i of `vectors` belongs to value i. */
export interface Eigen {
  readonly values: Float64Array;
  readonly vectors: Matrix;
}

/** Of a symmetric matrix. */
export function eigen(a: Matrix): Eigen {
  // Any scale near that of the largest entry will do.
  const largest = Math.max(0, ...rowLengths(a));
  const work = times(1 / (largest || 1), a);
  const values = new Float64Array(a.rows);
  if (!Number.isFinite(largest) || currentMachine().kernels.eigen(work.data, a.rows, values) !== 0) {
    throw new RangeError("The eigenvalues did not converge.");
  }
  const order = [...values.keys()].sort((i, j) => values[j] - values[i]);
  return {
    values: Float64Array.from(order, (i) => values[i] * largest),
    vectors: fromRows(
      order.map((i) => rowOf(work, i)),
      a.rows,
    ),
  };
}

/** The singular values and left singular vectors of R, from R R'. */
export function singularPairs(gram: Matrix): { sigma: Float64Array; vectors: Matrix } {
  const { values, vectors } = eigen(gram);
  return { sigma: values.map((value) => Math.sqrt(Math.max(value, 0))), vectors };
}

/** vectors' diag(values) vectors */
export function compose(vectors: Matrix, values: ArrayLike<number>): Matrix {
  return product(transpose(vectors), scaleRows(vectors, values));
}

/** The upper triangle R with R'R = a, for a positive semi-definite a. */
export function cholesky(a: Matrix): Matrix {
  const data = a.data.slice();
  currentMachine().kernels.cholesky(data, a.rows);
  return { ...a, data };
}

/** Orthonormal rows that span those of a. */
export function orthonormalize(a: Matrix): Matrix {
  const data = a.data.slice();
  const rows = currentMachine().kernels.orthonormalize(data, a.rows, a.columns);
  return { rows, columns: a.columns, data: data.subarray(0, rows * a.columns) };
}

/** The transpose of a's pseudo-inverse: rows that are dual to a's. Singular values under 1e-6 of the largest count as 0. */
export function dualRows(a: Matrix): Matrix {
  const { values, vectors } = eigen(dotRows(a, a));
  const inverses = values.map((value) => (value > 1e-12 * values[0] ? 1 / value : 0));
  return product(compose(vectors, inverses), a);
}
