import { sumOf } from "../../common/numbers.js";
import { currentMachine } from "../kernels/machine.js";

/** Float64, by rows. Plain data, so it crosses threads. A set of spectra or vectors has one in each row. */
export interface Matrix {
  readonly rows: number;
  readonly columns: number;
  readonly data: Float64Array;
}

export function zeros(rows: number, columns: number): Matrix {
  return { rows, columns, data: new Float64Array(rows * columns) };
}

export function matrixOf(rows: number, columns: number, entry: (row: number, column: number) => number): Matrix {
  const result = zeros(rows, columns);
  for (let i = 0; i < rows; i++) for (let j = 0; j < columns; j++) result.data[i * columns + j] = entry(i, j);
  return result;
}

export function identity(size: number): Matrix {
  const result = zeros(size, size);
  for (let i = 0; i < size; i++) result.data[i * size + i] = 1;
  return result;
}

export function fromRows(rows: readonly ArrayLike<number>[], columns: number = rows[0].length): Matrix {
  const result = zeros(rows.length, columns);
  for (const [i, row] of rows.entries()) result.data.set(row, i * columns);
  return result;
}

/** A view: writing to it writes to the matrix. */
export function rowOf(a: Matrix, row: number): Float64Array {
  return a.data.subarray(row * a.columns, (row + 1) * a.columns);
}

export function rowsOf(a: Matrix): Float64Array[] {
  return Array.from({ length: a.rows }, (_, row) => rowOf(a, row));
}

/** The matrices one above another. */
export function stack(...parts: Matrix[]): Matrix {
  const result = zeros(sumOf(parts, "rows"), parts[0].columns);
  let filled = 0;
  for (const { data } of parts) {
    result.data.set(data, filled);
    filled += data.length;
  }
  return result;
}

/** Done in C, since a few such loops over bands x bands cost JavaScript more in compiling than in running. */
function rescaled(
  a: Matrix,
  isTurned: boolean,
  rowScales?: ArrayLike<number>,
  columnScales?: ArrayLike<number>,
): Matrix {
  const { rows, columns, data } = isTurned ? zeros(a.columns, a.rows) : zeros(a.rows, a.columns);
  const steps = isTurned ? [1, a.columns] : [a.columns, 1];
  const scales = (given: ArrayLike<number> | undefined, length: number): Float64Array => {
    if (given && given.length !== length)
      throw new RangeError(`Cannot scale ${length} lines by ${given.length} factors.`);
    if (given instanceof Float64Array) return given;
    return given ? new Float64Array(given) : new Float64Array(length).fill(1);
  };
  currentMachine().kernels.rescale(
    a.data,
    rows,
    columns,
    ...steps,
    scales(rowScales, rows),
    scales(columnScales, columns),
    data,
  );
  return { rows, columns, data };
}

export function transpose(a: Matrix): Matrix {
  return rescaled(a, true);
}

/** a b */
export function product(a: Matrix, b: Matrix): Matrix {
  if (a.columns !== b.rows) throw new RangeError(`Cannot multiply ${a.columns} columns by ${b.rows} rows.`);
  const result = zeros(a.rows, b.columns);
  currentMachine().kernels.product(a.data, b.data, a.rows, a.columns, b.columns, result.data);
  return result;
}

/** With more, `product` is the quicker, though it has to turn one of them. */
const FEW_ROWS = 8;

/** a b': the dot product of each row of a with each row of b. */
export function dotRows(a: Matrix, b: Matrix): Matrix {
  if (Math.min(a.rows, b.rows) > FEW_ROWS)
    return a.rows < b.rows ? transpose(product(b, transpose(a))) : product(a, transpose(b));
  if (a.columns !== b.columns) throw new RangeError(`Cannot multiply rows of ${a.columns} by rows of ${b.columns}.`);
  const result = zeros(a.rows, b.rows);
  currentMachine().kernels.dot_rows(a.data, b.data, a.rows, b.rows, a.columns, result.data);
  return result;
}

/** a + factor b */
export function add(a: Matrix, b: Matrix, factor: number = 1): Matrix {
  const result = zeros(a.rows, a.columns);
  if (b.data.length < a.data.length) throw new RangeError("Cannot add a smaller matrix.");
  currentMachine().kernels.add_multiple(a.data, b.data, factor, result.data.length, result.data);
  return result;
}

/** The symmetric matrix of this size whose lower triangle is that of `lower`, which may be larger. */
export function mirrored(lower: Matrix, size: number = lower.rows): Matrix {
  if (size > Math.min(lower.rows, lower.columns)) throw new RangeError("The triangle is too small.");
  const result = zeros(size, size);
  currentMachine().kernels.mirror(lower.data, lower.columns, size, result.data);
  return result;
}

export function times(factor: number, a: Matrix): Matrix {
  return scaleRows(a, new Float64Array(a.rows).fill(factor));
}

/** diag(factors) a */
export function scaleRows(a: Matrix, factors: ArrayLike<number>): Matrix {
  return rescaled(a, false, factors);
}

/** a diag(factors) */
export function scaleColumns(a: Matrix, factors: ArrayLike<number>): Matrix {
  return rescaled(a, false, undefined, factors);
}

export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += a[i] * b[i];
  return total;
}

export function norm(vector: ArrayLike<number>): number {
  return Math.sqrt(dot(vector, vector));
}

/** a vector */
export function apply(a: Matrix, vector: ArrayLike<number>): Float64Array {
  return dotRows(a, fromRows([vector])).data;
}

export function rowLengths(a: Matrix): Float64Array {
  const lengths = new Float64Array(a.rows);
  currentMachine().kernels.row_lengths(a.data, a.rows, a.columns, lengths);
  return lengths;
}

export function unitRows(a: Matrix): Matrix {
  return scaleRows(
    a,
    rowLengths(a).map((length) => 1 / Math.max(length, 1e-300)),
  );
}

export function meanRow(a: Matrix): Float64Array {
  return product(fromRows([new Float64Array(a.rows).fill(1 / a.rows)]), a).data;
}

/** Each row of a, less the vector. */
export function subtractRow(a: Matrix, vector: ArrayLike<number>): Matrix {
  return matrixOf(a.rows, a.columns, (i, j) => a.data[i * a.columns + j] - vector[j]);
}

export function pickRows(a: Matrix, rows: readonly number[]): Matrix {
  return fromRows(
    rows.map((row) => rowOf(a, row)),
    a.columns,
  );
}
