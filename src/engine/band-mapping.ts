import { dot, type Matrix, matrixOf, rowOf, zeros } from "../compute/linalg/matrix.js";
import { type Frame, positionsIn } from "../demix/background/sums.js";

/** Translates between a detector's y = x - origin, on its own bands, and the rows of a frame's panels. */
export class BandMapping {
  private readonly positions: readonly number[];
  /** y less the panel's values. */
  private readonly shift: Float64Array;
  private readonly ones: number;

  constructor(frame: Frame, bands: readonly number[], origin: Float64Array) {
    this.positions = positionsIn(frame, bands);
    this.shift = origin.map((value, i) => frame.centre[this.positions[i]] - value);
    this.ones = frame.bands.length;
  }

  /** Rows that multiply y, as rows that multiply a panel. */
  toPanel(rows: Matrix): Matrix {
    const { positions, ones } = this;
    const result = zeros(rows.rows, ones + 1);
    for (let i = 0; i < rows.rows; i++) {
      const [from, to] = [rowOf(rows, i), rowOf(result, i)];
      for (let j = 0; j < from.length; j++) to[positions[j]] = from[j];
      to[ones] = dot(from, this.shift);
    }
    return result;
  }

  /** Weighted sums of a panel's columns, as the same sums of y. */
  fromPanel(sums: Matrix): Matrix {
    const at = (i: number, j: number): number => sums.data[i * sums.columns + j];
    return matrixOf(
      sums.rows,
      this.shift.length,
      (i, j) => at(i, this.positions[j]) + at(i, this.ones) * this.shift[j],
    );
  }
}
