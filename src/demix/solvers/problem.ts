import type { Penalty } from "../../compute/kernels/sparse-code.js";
import { dotRows, type Matrix, norm, product, rowsOf, scaleColumns, scaleRows } from "../../compute/linalg/matrix.js";

/** Takes a pixel x to m = diag(scales) basis (x - origin), in which the scene's M M' is diag(sigma^2). */
export interface Normalization {
  readonly origin: Float64Array;
  readonly basis: Matrix;
  readonly scales: Float64Array;
  readonly sigma: Float64Array;
}

/** minimise |L|_* + lambda |S| + |M - L - D S|_F^2 / (2 nu),  but for lambda. */
export interface Problem extends Normalization {
  /** D's columns, as rows of unit length. */
  readonly atoms: Matrix;
  /** The same in the scene's units: a pixel's part of D S is s' spectra. */
  readonly spectra: Matrix;
  readonly nu: number;
  readonly penalty: Penalty;
}

/** Rows that are measured from the origin already, in the normalization's coordinates. */
export function normalize({ basis, scales }: Normalization, rows: Matrix): Matrix {
  return scaleColumns(dotRows(rows, basis), scales);
}

/** Rows that multiply m, as rows that multiply x - origin. */
export function toBands({ basis, scales }: Normalization, rows: Matrix): Matrix {
  return product(scaleColumns(rows, scales), basis);
}

/** `spectra` are measured from the origin. */
export function problemOf(normalization: Normalization, spectra: Matrix, nu: number, penalty: Penalty): Problem {
  const atoms = normalize(normalization, spectra);
  const factors = rowsOf(atoms).map((atom) => 1 / (norm(atom) || 1));
  return { ...normalization, atoms: scaleRows(atoms, factors), spectra: scaleRows(spectra, factors), nu, penalty };
}
