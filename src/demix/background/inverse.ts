import { cholesky, compose, eigen } from "../../compute/linalg/decompose.js";
import {
  add,
  dot,
  dotRows,
  fromRows,
  type Matrix,
  product,
  rowsOf,
  scaleColumns,
  scaleRows,
} from "../../compute/linalg/matrix.js";
import type { Background } from "./background.js";

/** Multiplies rows, on the scene's bands, by a metric. */
export type Weigh = (rows: Matrix) => Matrix;

/** An eigenvalue under this share of the largest is the rounding of the sums, not variation in the scene. */
const ROUNDING = 1e-10;

/**
 * The eigenvalues to the power -power, and 0 where the scene does not vary: there a spectrum can differ from every
 * pixel without limit, which would drown the rest. The cut is gradual so that rounding cannot flip it.
 */
export function inversePowers(values: Float64Array, power: number, rank: number = values.length): Float64Array {
  return values.map((value, i) =>
    value > 0 && i < rank ? value ** -power / (1 + ((ROUNDING * values[0]) / value) ** 4) : 0,
  );
}

/** How many of the axes the scene varies along at all, by a test that no real direction fails. */
export function rankOf(values: Float64Array, most: number): number {
  return Math.min(most, values.filter((value) => value > 1e-13 * values[0]).length);
}

export interface InverseCovariance {
  readonly weigh: Weigh;
  /** The triangle R whose R'R it is. */
  readonly root: Matrix;
  /** For each direction in which the scene varies, its inverse variance once every band's is 1; in rising order. */
  readonly weights: Float64Array;
}

/** A pseudo-inverse where the covariance is singular. */
export function invertCovariance({ covariance, pixels }: Background): InverseCovariance {
  // At unit variance, a quiet band is not mistaken for rounding.
  const scales = rowsOf(covariance).map((row, band) => (row[band] > 0 ? row[band] ** -0.5 : 0));
  const { values, vectors } = eigen(scaleRows(scaleColumns(covariance, scales), scales));
  const weights = inversePowers(values, 1, pixels - 1);
  const inverse = compose(scaleColumns(vectors, scales), weights);
  return {
    weigh: (rows) => product(rows, inverse),
    root: cholesky(inverse),
    weights: weights.filter((weight, i) => weight * values[i] > 0.5),
  };
}

/** The inverse of the mean of x x', up to a factor. The mean is folded in afterwards: it would swamp the rest. */
export function inverseCorrelation(background: Background): Weigh {
  const { mean, pixels } = background;
  const { weigh } = background.inverseCovariance;
  const weighted = weigh(fromRows([mean]));
  const factor = -1 / ((pixels - 1) / pixels + dot(weighted.data, mean) || 1);
  return (rows) => add(weigh(rows), product(dotRows(rows, weighted), weighted), factor);
}
