import { compose, eigen, orthonormalize, singularPairs } from "../../compute/linalg/decompose.js";
import {
  add,
  dotRows,
  identity,
  type Matrix,
  pickRows,
  product,
  scaleColumns,
  scaleRows,
  stack,
  times,
  transpose,
  zeros,
} from "../../compute/linalg/matrix.js";
import type { Problem } from "./problem.js";

/**
 * W^-1 = diag(diagonal) + basis' core basis,  where R R' = U diag(sigma^2) U' and W = U max(sigma, nu) U'.
 * The diagonal is W^-1 at S = 0.
 */
export interface Metric {
  readonly diagonal: Float64Array;
  /** Orthonormal rows. */
  readonly basis: Matrix;
  readonly core: Matrix;
  /** The sum of any smooth function over R's singular values. */
  sumOver(term: (sigma: number) => number): number;
}

/** The sums over pixels on which R R' depends. */
export interface CodeSums {
  /** S M'. */
  readonly cross: Matrix;
  /** S S'. */
  readonly products: Matrix;
}

/** Between the shifts of the subspace. It leaves W^-1 wrong by about 1e-5 of its change. */
const SHIFT_RATIO = 5;
/** How far below the least eigenvalue at S = 0 the shifts reach. */
const SHIFT_MARGIN = 30;

function total(values: Float64Array, term: (sigma: number) => number): number {
  return values.reduce((sum, value) => sum + term(value), 0);
}

function inverses(sigma: Float64Array, nu: number): Float64Array {
  return sigma.map((value) => 1 / Math.max(value, nu));
}

export function startingMetric({ sigma }: Problem, nu: number): Metric {
  const sumOver: Metric["sumOver"] = (term) => total(sigma, term);
  return { diagonal: inverses(sigma, nu), basis: zeros(0, sigma.length), core: zeros(0, 0), sumOver };
}

/** From W^-1 itself, in the problem's coordinates. */
export function metricOfInverse(problem: Problem, inverse: Matrix, nu: number, sumOver: Metric["sumOver"]): Metric {
  const diagonal = inverses(problem.sigma, nu);
  const basis = identity(inverse.rows);
  return { diagonal, basis, core: add(inverse, scaleRows(basis, diagonal), -1), sumOver };
}

/** From R R' itself, in the problem's coordinates. */
export function metricOfGram(problem: Problem, gram: Matrix, nu: number): Metric {
  const { sigma, vectors } = singularPairs(gram);
  return metricOfInverse(problem, compose(vectors, inverses(sigma, nu)), nu, (term) => total(sigma, term));
}

/** R R' - M M' = D S S' D' - X D' - D X', for atoms and cross in any one basis. */
export function gramChange(atoms: Matrix, { cross, products }: CodeSums): Matrix {
  const half = product(transpose(atoms), add(product(products, atoms), cross, -2));
  return times(0.5, add(half, transpose(half)));
}

/**
 * R R' is diagonal but for a change of low rank, so a function of it changes almost wholly within the span of that
 * change times a few resolvents (Beckermann, Kressner and Schweitzer's low-rank updates of matrix functions).
 * Null where the span is no small part of the whole, or where the floor nu puts a kink in the function.
 */
function changeSubspace({ sigma, atoms }: Problem, cross: Matrix, nu: number): Matrix | null {
  const least = Math.min(...sigma);
  if (least < SHIFT_MARGIN * nu) return null;
  const change = stack(atoms, cross);
  const lowest = least ** 2 / SHIFT_MARGIN;
  const shifts = Math.ceil(Math.log(Math.max(...sigma) ** 2 / lowest) / Math.log(SHIFT_RATIO)) + 1;
  if ((shifts + 1) * change.rows > 0.6 * sigma.length) return null;
  const resolved = Array.from({ length: shifts }, (_, k) =>
    scaleColumns(
      change,
      sigma.map((value) => 1 / (value * value + lowest * SHIFT_RATIO ** k)),
    ),
  );
  return orthonormalize(stack(change, ...resolved));
}

/** The metric of R = M - D S. `exact` is for an S so dense that R may have all but lost some directions. */
export function metricAt(problem: Problem, sums: CodeSums, nu: number, exact: boolean = false): Metric {
  const squares = problem.sigma.map((value) => value * value);
  const basis = exact ? null : changeSubspace(problem, sums.cross, nu);
  if (!basis) {
    return metricOfGram(
      problem,
      add(scaleRows(identity(squares.length), squares), gramChange(problem.atoms, sums)),
      nu,
    );
  }
  const projected = dotRows(scaleColumns(basis, squares), basis);
  const change = gramChange(dotRows(problem.atoms, basis), { ...sums, cross: dotRows(sums.cross, basis) });
  const [before, after] = [singularPairs(projected), singularPairs(add(projected, change))];
  const [was, is] = [before, after].map(({ sigma, vectors }) => compose(vectors, inverses(sigma, nu)));
  return {
    diagonal: inverses(problem.sigma, nu),
    basis,
    core: add(is, was, -1),
    sumOver: (term) => total(problem.sigma, term) + total(after.sigma, term) - total(before.sigma, term),
  };
}

/** Each row times W^-1. */
export function applyMetric({ diagonal, basis, core }: Metric, rows: Matrix): Matrix {
  return add(scaleColumns(rows, diagonal), product(product(dotRows(rows, basis), core), basis));
}

/**
 * The few terms with which m' W^-1 m = m' diag(diagonal) m + the sum of weights[i] (rows[i] . m)^2,
 * to within `tolerance` of the first part.
 */
export function mainCorrections(
  { diagonal, basis, core }: Metric,
  tolerance: number,
): { rows: Matrix; weights: number[] } {
  if (basis.rows === 0) return { rows: basis, weights: [] };
  const roots = diagonal.map(Math.sqrt);
  const whitened = scaleColumns(
    basis,
    roots.map((root) => 1 / root),
  );
  const span = orthonormalize(whitened);
  const change = dotRows(span, whitened);
  const { values, vectors } = eigen(dotRows(product(change, core), change));
  const kept = [...values.keys()].filter((i) => Math.abs(values[i]) > tolerance);
  return { rows: scaleColumns(product(pickRows(vectors, kept), span), roots), weights: kept.map((i) => values[i]) };
}
