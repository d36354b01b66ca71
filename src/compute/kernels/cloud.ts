// Sums and ranks over many binned pixels, one in each row of a matrix. Picks are numbers of rows.
import type { Matrix } from "../linalg/matrix.js";
import type { Panel } from "../panel.js";
import { currentMachine } from "./machine.js";
import type { Preprocessing } from "./pack.js";

/** Averages groups of a panel's bands, in the scene's units. */
export class Binner {
  private readonly members: Int32Array;
  private readonly ends: Int32Array;
  private readonly centres: Float64Array;

  /** The groups' bands are all among the preprocessing's. */
  constructor(groups: readonly (readonly number[])[], { bands, centre }: Preprocessing) {
    const rowOfBand = new Map(bands.map((band, row) => [band, row]));
    const rows = groups.map((group) => group.map((band) => rowOfBand.get(band) as number));
    let end = 0;
    this.members = Int32Array.from(rows.flat());
    this.ends = Int32Array.from(rows, ({ length }) => (end += length));
    this.centres = Float64Array.from(rows, (group) => group.reduce((sum, row) => sum + centre[row], 0) / group.length);
  }

  /** Writes every `step`-th pixel to the rows of `to` from `first` on. Returns the row after them. */
  bin({ data, stride, count }: Panel, step: number, to: Matrix, first: number): number {
    const { members, ends, centres } = this;
    const end = first + Math.ceil(count / step);
    if (end > to.rows || to.columns !== ends.length) throw new RangeError("There is no room for the binned pixels.");
    const out = to.data.subarray(first * to.columns, end * to.columns);
    currentMachine().kernels.bin_pixels(data, stride, count, step, members, ends, centres, ends.length, out);
    return end;
  }
}

/** Takes the rows' mean from each of them, in place, and returns it. */
export function centreRows({ rows, columns, data }: Matrix): Float64Array {
  const mean = new Float64Array(columns);
  currentMachine().kernels.centre_cloud(data, rows, columns, mean);
  return mean;
}

/** `factor` times the sum of the picked rows. */
export function sumOfPicked({ columns, data }: Matrix, picks: Int32Array, factor: number): Float64Array {
  const sum = new Float64Array(columns);
  currentMachine().kernels.add_picked(data, columns, picks, picks.length, factor, sum);
  return sum;
}

/** Adds factor r r' to the square `to`, for each picked row r. */
export function addSquares(to: Matrix, { columns, data }: Matrix, picks: Int32Array, factor: number): void {
  currentMachine().kernels.add_picked_squares(data, columns, picks, picks.length, factor, to.data);
}

/** r'(covariance + floor I)^-1 r, for each row r. */
export function mahalanobis(covariance: Matrix, floor: number, { rows, data }: Matrix): Float64Array {
  const lengths = new Float64Array(rows);
  currentMachine().kernels.mahalanobis(covariance.data, floor, covariance.rows, data, rows, lengths);
  return lengths;
}

/** The rows that score above `floor`, ascending. */
export function rowsAbove(scores: Float64Array, floor: number): Int32Array {
  const picks = new Int32Array(scores.length);
  return picks.subarray(0, currentMachine().kernels.rows_above(scores, scores.length, floor, picks));
}

/** Reorders the picks so that none before `rank` scores higher than that one, and none after it lower. Returns its score. */
export function splitAtRank(scores: Float64Array, picks: Int32Array, rank: number): number {
  if (rank >= 0 && rank < picks.length) currentMachine().kernels.split_at_rank(scores, picks, picks.length, rank);
  return scores[picks[rank]];
}
