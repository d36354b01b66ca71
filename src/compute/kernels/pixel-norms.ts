import type { Panel } from "../panel.js";
import { currentMachine } from "./machine.js";
import type { Penalty } from "./sparse-code.js";

/** For each pixel of a panel, the largest of some dual norms; and which pixels that takes to a bar. */
export class LargestDuals {
  readonly values: Float32Array;
  private readonly over: Int32Array;

  constructor(stride: number) {
    this.values = new Float32Array(stride);
    this.over = new Int32Array(stride);
  }

  /** Counts in `scale` times the dual norms of b's columns, and returns the columns now at `bar` or over it. */
  raise(
    { sparsity, nonnegative }: Penalty,
    { data, rows, stride, count }: Panel,
    scale: number,
    bar: number,
  ): Int32Array {
    const { values, over } = this;
    if (stride > values.length) throw new RangeError("The panel is too wide.");
    const byEntry = Number(sparsity === "entry");
    const listed = currentMachine().kernels.dual_norms(
      data,
      rows,
      stride,
      count,
      byEntry,
      Number(nonnegative),
      scale,
      bar,
      values,
      over,
    );
    return over.subarray(0, listed);
  }
}

/** For each column of `b`, the largest lambda at which its s is not zero; times `scale`. */
export function dualNorms(penalty: Penalty, b: Panel, scale: number = 1): Float32Array {
  const duals = new LargestDuals(b.stride);
  duals.raise(penalty, b, scale, 0);
  return duals.values.subarray(0, b.count);
}

/** For each column, the root mean square of the positive entries times their rows' scales; or the largest if none is positive. */
export function positiveMean({ data, rows, stride, count }: Panel, scales: readonly number[], out: Float32Array): void {
  if (out.length < stride || scales.length < rows) throw new RangeError("The arrays do not fit the panel.");
  currentMachine().kernels.positive_mean(data, rows, stride, count, Float32Array.from(scales), out);
}

/** A pixel's residual is (squared norm - excused x along^2 + floor) ^ (quarters / 4). */
export interface ResidualShape {
  readonly excused: number;
  readonly floor: number;
  readonly quarters: 1 | 3;
}

export function divideByResiduals(
  scores: Float32Array,
  squaredNorms: Float32Array,
  along: Float32Array,
  { excused, floor, quarters }: ResidualShape,
): void {
  if (Math.min(squaredNorms.length, along.length) < scores.length) throw new RangeError("The arrays do not fit.");
  currentMachine().kernels.over_residual(squaredNorms, along, scores.length, excused, floor, quarters, scores);
}

/** Where `others` differ from `scores` by more than `tolerance`, or by that share of a score over 1. It uses `room`. */
export function differing(scores: Float32Array, others: Float32Array, tolerance: number, room: Int32Array): Int32Array {
  if (Math.min(others.length, room.length) < scores.length) throw new RangeError("The arrays do not fit.");
  return room.subarray(0, currentMachine().kernels.list_differing(scores, others, scores.length, tolerance, room));
}

/**
 * The value that so many others come before, from the largest down. It reorders them, and takes linear time. There may
 * be millions, so it works in place: `splitAtRank` would need a float64 copy and a number for each.
 */
export function nthLargest(values: Float32Array, rank: number): number {
  if (!(rank >= 0 && rank < values.length)) throw new RangeError(`There is no value of rank ${rank}.`);
  currentMachine().kernels.select_rank(values, values.length, rank);
  return values[rank];
}

/** Clips the values to 0..1, in place. */
export function clipToShares(values: Float32Array): Float32Array {
  currentMachine().kernels.clip_to_shares(values, values.length);
  return values;
}
