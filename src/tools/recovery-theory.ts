import { InputError } from "../common/errors.js";
import { fromRows, type Matrix } from "../compute/linalg/matrix.js";
import { type Theory, theoryOf } from "../demix/theory.js";

type Rows = readonly ArrayLike<number>[];

/** The parts of M = L + DS, planted or found, in any one unit. */
export interface Parts {
  /** L: a spectrum for each pixel. */
  readonly background: Rows;
  /** D: a spectrum for each atom. */
  readonly dictionary: Rows;
  /** S: for each pixel, a coefficient for each atom. */
  readonly coefficients: Rows;
  /** L is cut to this rank. Default: as many directions as stand clear of its noise. */
  readonly rank?: number;
}

function checked(name: string, rows: Rows, count: number, length: number): Matrix {
  const fits = rows.length === count && rows.every((row) => row.length === length);
  const matrix = fits ? fromRows(rows, length) : null;
  if (matrix && count * length > 0 && matrix.data.every(Number.isFinite)) return matrix;
  throw new InputError(`${name}: expected ${count || "some"} arrays of ${length || "some"} finite numbers.`);
}

/** The paper's measures of incoherence for these parts, and what its two theorems guarantee of their recovery. */
export function recoveryTheory({ background, dictionary, coefficients, rank }: Parts): Theory {
  const bands = background[0]?.length ?? 0;
  const l = checked("background", background, background.length, bands);
  const d = checked("dictionary", dictionary, dictionary.length, bands);
  const s = checked("coefficients", coefficients, background.length, dictionary.length);
  if (rank !== undefined && !(Number.isInteger(rank) && rank >= 1 && rank <= bands)) {
    throw new InputError(`rank: expected a whole number from 1 to ${bands}, got ${rank}.`);
  }
  if (l.data.every((value) => value === 0)) throw new InputError("background: it is zero, and so has no subspace.");
  return theoryOf(l, d, s, rank);
}
