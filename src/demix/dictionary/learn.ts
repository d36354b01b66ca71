import { gaussian, type Random } from "../../common/random.js";
import { currentMachine } from "../../compute/kernels/machine.js";
import { codingOf, sparseCode } from "../../compute/kernels/sparse-code.js";
import {
  add,
  dot,
  dotRows,
  type Matrix,
  matrixOf,
  norm,
  product,
  rowOf,
  rowsOf,
  scaleRows,
  transpose,
  unitRows,
} from "../../compute/linalg/matrix.js";
import { createPanel, type Panel } from "../../compute/panel.js";

const MOST_ROUNDS = 200;
/** The paper stops at a small residual, which a rho above zero may never allow. This stops when the objective does. */
const STALLED = 1e-4;
const CODING_TOLERANCE = 1e-2;
const ATOM_PASSES = 10;

export interface Learned {
  /** Of unit norm, one in each row. */
  readonly atoms: Matrix;
  /** |Y - DA| / |Y|. */
  readonly residual: number;
  readonly rounds: number;
}

/** A, with a row for each atom. `codes` holds the last round's, and receives these. */
function encode(examples: Matrix, atoms: Matrix, rho: number, codes: Panel): Matrix {
  const b = { ...createPanel(atoms.rows, examples.rows), count: examples.rows };
  for (const [atom, row] of rowsOf(dotRows(atoms, examples)).entries()) b.data.set(row, atom * b.stride);
  const penalty = { sparsity: "entry", nonnegative: false } as const;
  sparseCode(currentMachine(), codingOf(dotRows(atoms, atoms), penalty, rho / 2, CODING_TOLERANCE), b, codes);
  return matrixOf(atoms.rows, examples.rows, (atom, example) => codes.data[atom * codes.stride + example]);
}

/** Moves each atom in turn to the unit vector that fits best, given the others. */
function fitAtoms(examples: Matrix, codes: Matrix, atoms: Matrix): void {
  const [overlaps, targets] = [dotRows(codes, codes), product(codes, examples)];
  const rows = rowsOf(atoms);
  for (let pass = 0; pass < ATOM_PASSES; pass++) {
    for (const [j, atom] of rows.entries()) {
      const wanted = rowOf(targets, j).slice();
      for (const [k, other] of rows.entries()) {
        const overlap = k === j ? 0 : overlaps.data[j * atoms.rows + k];
        for (let band = 0; band < wanted.length; band++) wanted[band] -= overlap * other[band];
      }
      const length = norm(wanted);
      if (length > 0) atom.set(wanted.map((value) => value / length));
    }
  }
}

/** An atom that no example uses would stay the noise that it began as. It takes the shape of one that fits worst. */
function reviveUnused(examples: Matrix, codes: Matrix, errors: Matrix, atoms: Matrix): void {
  const unused = rowsOf(atoms).filter((_, atom) => norm(rowOf(codes, atom)) === 0);
  const misfits = rowsOf(errors).map(norm);
  const worst = [...misfits.keys()].sort((i, j) => misfits[j] - misfits[i]);
  for (const [i, atom] of unused.entries()) {
    const example = rowOf(examples, worst[i % worst.length]);
    const length = norm(example);
    if (length > 0) atom.set(example.map((value) => value / length));
  }
}

/**
 * The paper's Algorithm 2:  minimise |Y - DA|^2 + rho |A|_1  over A and over `count` atoms of unit norm, in turns.
 * Y' is `examples`, divided as the scene is by its largest magnitude: rho has its meaning at that scale.
 */
export function learnAtoms(examples: Matrix, count: number, rho: number, random: Random): Learned {
  const atoms = unitRows(matrixOf(count, examples.columns, () => gaussian(random)));
  const start = createPanel(count, examples.rows);
  let earlier = Number.POSITIVE_INFINITY;
  for (let rounds = 1; ; rounds++) {
    const codes = encode(examples, atoms, rho, start);
    fitAtoms(examples, codes, atoms);
    const errors = add(examples, product(transpose(codes), atoms), -1);
    reviveUnused(examples, codes, errors, atoms);
    const objective = dot(errors.data, errors.data) + rho * codes.data.reduce((sum, code) => sum + Math.abs(code), 0);
    if (rounds === MOST_ROUNDS || earlier - objective <= STALLED * objective) {
      // An atom's sign is arbitrary. The one that the examples add is the one that looks like a spectrum.
      const signs = rowsOf(codes).map((row) => (row.reduce((sum, code) => sum + code, 0) < 0 ? -1 : 1));
      return { atoms: scaleRows(atoms, signs), residual: norm(errors.data) / norm(examples.data), rounds };
    }
    earlier = objective;
  }
}
