import { cholesky } from "./decompose.js";
import { dot, identity, type Matrix, matrixOf, product, rowsOf } from "./matrix.js";

/** Solves R'y = v in place, for an upper triangle R. A zero pivot gives a zero. */
function forward({ rows: size, data }: Matrix, vector: Float64Array): void {
  for (let i = 0; i < size; i++) {
    const pivot = data[i * size + i];
    const value = pivot > 0 ? vector[i] / pivot : 0;
    vector[i] = value;
    for (let j = i + 1, at = i * size + j; j < size; j++, at++) vector[j] -= value * data[at];
  }
}

/** Solves R x = y in place. */
function backward({ rows: size, data }: Matrix, vector: Float64Array): void {
  for (let i = size - 1; i >= 0; i--) {
    for (let j = i + 1; j < size; j++) vector[i] -= data[i * size + j] * vector[j];
    vector[i] = data[i * size + i] > 0 ? vector[i] / data[i * size + i] : 0;
  }
}

/** rows R^-1: their dot products are then those in (R'R)^-1. `root` is R, from `cholesky`. */
export function whiten(rows: Matrix, root: Matrix): Matrix {
  if (rows.rows > root.rows) return product(rows, whiten(identity(root.rows), root));
  const result = { ...rows, data: rows.data.slice() };
  for (const row of rowsOf(result)) forward(root, row);
  return result;
}

/** The weights w >= 0 that minimise |y - sum of w[i] columns[i]|^2, by Lawson and Hanson's active sets. */
export function nonnegativeFit(
  columns: readonly Float64Array[],
  y: Float64Array,
): { weights: Float64Array; squaredResidual: number } {
  const weights = new Float64Array(columns.length);
  const lengths = columns.map((column) => Math.sqrt(dot(column, column)));
  const least = 1e-7 * Math.sqrt(dot(y, y));
  let active: number[] = [];
  let residual = y;
  for (let step = 0; step < 3 * columns.length; step++) {
    const gains = columns.map((column, i) => (active.includes(i) ? 0 : dot(column, residual) / lengths[i] || 0));
    const next = gains.indexOf(Math.max(...gains));
    if (!(gains[next] > least)) break;
    for (active.push(next); active.length > 0; ) {
      const root = cholesky(
        matrixOf(active.length, active.length, (i, j) => dot(columns[active[i]], columns[active[j]])),
      );
      const free = Float64Array.from(active, (i) => dot(columns[i], y));
      forward(root, free);
      backward(root, free);
      // Go towards the unconstrained fit until a weight reaches zero.
      const shares = active.map((i, k) => (free[k] > 0 ? 1 : weights[i] / (weights[i] - free[k]) || 0));
      const share = Math.min(...shares);
      for (const [k, i] of active.entries())
        weights[i] = free[k] <= 0 && shares[k] === share ? 0 : weights[i] + share * (free[k] - weights[i]);
      const before = active.length;
      active = active.filter((i) => weights[i] > 0);
      if (active.length === before) break;
    }
    residual = y.slice();
    for (const i of active) for (let at = 0; at < y.length; at++) residual[at] -= weights[i] * columns[i][at];
  }
  return { weights, squaredResidual: dot(residual, residual) };
}
