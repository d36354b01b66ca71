import { add, apply, fromRows, type Matrix, product, rowOf, zeros } from "../compute/linalg/matrix.js";
import { type Frame, positionsIn } from "../demix/background/sums.js";

/** Translates between a detector's y = x - origin, on its own bands, and the rows of a frame's panels. */
export class BandMapping {
  /** The stretches of the detector's bands that lie side by side in the frame too. */
  private readonly runs: { readonly own: number; readonly framed: number; length: number }[] = [];
  /** y less the panel's values. */
  private readonly shift: Float64Array;
  private readonly ones: number;

  constructor(frame: Frame, bands: readonly number[], origin: Float64Array) {
    const positions = positionsIn(frame, bands);
    for (let own = 0; own < positions.length; own++) {
      if (positions[own] === positions[own - 1] + 1) this.runs[this.runs.length - 1].length++;
      else this.runs.push({ own, framed: positions[own], length: 1 });
    }
    this.shift = origin.map((value, i) => frame.centre[positions[i]] - value);
    this.ones = frame.bands.length;
  }

  /** Rows that multiply y, as rows that multiply a panel. */
  toPanel(rows: Matrix): Matrix {
    const result = zeros(rows.rows, this.ones + 1);
    const constants = apply(rows, this.shift);
    for (let i = 0; i < rows.rows; i++) {
      const [from, to] = [rowOf(rows, i), rowOf(result, i)];
      for (const { own, framed, length } of this.runs) to.set(from.subarray(own, own + length), framed);
      to[this.ones] = constants[i];
    }
    return result;
  }

  /** Weighted sums of a panel's columns, as the same sums of y. */
  fromPanel(sums: Matrix): Matrix {
    const [picked, totals] = [zeros(sums.rows, this.shift.length), zeros(sums.rows, 1)];
    for (let i = 0; i < sums.rows; i++) {
      const [from, to] = [rowOf(sums, i), rowOf(picked, i)];
      for (const { own, framed, length } of this.runs) to.set(from.subarray(framed, framed + length), own);
      totals.data[i] = from[this.ones];
    }
    return add(picked, product(totals, fromRows([this.shift])));
  }
}
