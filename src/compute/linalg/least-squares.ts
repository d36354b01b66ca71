import { dot, identity, type Matrix, product, rowsOf } from "./matrix.js";

/** Solves R'y = v in place, for an upper triangle R. A zero pivot gives a zero. */
function forward({ rows: size, data }: Matrix, vector: Float64Array): void {
  for (let i = 0; i < size; i++) {
    const pivot = data[i * size + i];
    const value = pivot > 0 ? vector[i] / pivot : 0;
    vector[i] = value;
    for (let j = i + 1, at = i * size + j; j < size; j++, at++) vector[j] -= value * data[at];
  }
}

/** rows R^-1: their dot products are then those in (R'R)^-1. `root` is R, from `cholesky`. */
export function whiten(rows: Matrix, root: Matrix): Matrix {
  if (rows.rows > root.rows) return product(rows, whiten(identity(root.rows), root));
  const result = { ...rows, data: rows.data.slice() };
  for (const row of rowsOf(result)) forward(root, row);
  return result;
}

/** Solves the normal equations of the `active` columns, whose products are `gram` and `pulls`, by elimination. */
function freeWeights(gram: readonly number[][], pulls: readonly number[], active: readonly number[]): number[] {
  const rows = active.map((i) => [...active.map((j) => gram[i][j]), pulls[i]]);
  const size = active.length;
  for (let i = 0; i < size; i++) {
    const row = rows[i];
    // A column that the earlier ones span gets no weight.
    const scale = row[i] > 1e-13 * gram[active[i]][active[i]] ? 1 / row[i] : 0;
    for (let j = i; j <= size; j++) row[j] *= scale;
    for (let k = 0; k < size; k++) {
      const factor = k === i ? 0 : rows[k][i];
      for (let j = i; j <= size; j++) rows[k][j] -= factor * row[j];
    }
  }
  return rows.map((row) => row[size]);
}

/** The weights w >= 0 that minimise |y - sum of w[i] columns[i]|^2, by Lawson and Hanson's active sets. */
export function nonnegativeFit(
  columns: readonly Float64Array[],
  y: Float64Array,
): { weights: number[]; squaredResidual: number } {
  const [weights, pulls, squared] = [columns.map(() => 0), columns.map((column) => dot(column, y)), dot(y, y)];
  const lengths = columns.map((column) => Math.sqrt(dot(column, column)));
  /** A column's row is worked out when it first becomes active. */
  const gram: number[][] = [];
  let active: number[] = [];
  const pullLeft = (j: number): number => active.reduce((pull, i) => pull - weights[i] * gram[i][j], pulls[j]);
  for (let step = 0; step < 3 * columns.length; step++) {
    const gains = weights.map((weight, j) => (weight > 0 ? 0 : pullLeft(j) / lengths[j] || 0));
    const next = gains.indexOf(Math.max(...gains));
    if (!(gains[next] > 1e-7 * Math.sqrt(squared))) break;
    gram[next] ??= columns.map((column) => dot(column, columns[next]));
    active.push(next);
    for (let before = 0; active.length !== before; ) {
      // Go towards the unconstrained fit until a weight reaches zero.
      const free = freeWeights(gram, pulls, active);
      const shares = active.map((i, k) => (free[k] > 0 ? 1 : weights[i] / (weights[i] - free[k]) || 0));
      const share = Math.min(...shares);
      for (const [k, i] of active.entries()) {
        weights[i] = free[k] <= 0 && shares[k] === share ? 0 : weights[i] + share * (free[k] - weights[i]);
      }
      before = active.length;
      active = active.filter((i) => weights[i] > 0);
    }
  }
  return {
    weights,
    squaredResidual: Math.max(
      0,
      active.reduce((left, i) => left - weights[i] * pulls[i], squared),
    ),
  };
}
