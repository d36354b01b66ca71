import { eigen } from "../linalg/decompose.js";
import type { Matrix } from "../linalg/matrix.js";
import type { Panel } from "../panel.js";
import type { Machine } from "./machine.js";

/** The norm on a pixel's coefficients s: `entry` sums their magnitudes, `column` is their length. */
export interface Penalty {
  readonly sparsity: "column" | "entry";
  readonly nonnegative: boolean;
}

/** Each pixel's problem:  minimise s'Hs/2 - b's + lambda |s|. */
export interface Coding {
  readonly penalty: Penalty;
  readonly lambda: number;
  readonly h: Matrix;
  /** One over the largest eigenvalue of H. */
  readonly step: number;
  /** Of the gradient that is left, as a share of lambda. */
  readonly tolerance: number;
  /** The most for one pixel. */
  readonly iterations: number;
}

export interface CodingReport {
  readonly active: number;
  /** The sum of |s| over the pixels. */
  readonly size: number;
  /** The largest dual norm of b - H s at the starting point, among the pixels that moved. */
  readonly violation: number;
}

export function codingOf(
  h: Matrix,
  penalty: Penalty,
  lambda: number,
  tolerance: number,
  iterations: number = 2000,
): Coding {
  return { h, penalty, lambda, tolerance, iterations, step: 1 / Math.max(eigen(h).values[0], 1e-300) };
}

/** Solves for each column of `b`. `s` holds the starting point and receives the answer, with zeros past its count. */
export function sparseCode({ kernels }: Machine, coding: Coding, b: Panel, s: Panel): CodingReport {
  const { h, step, lambda, penalty, tolerance, iterations } = coding;
  const [byEntry, nonnegative] = [Number(penalty.sparsity === "entry"), Number(penalty.nonnegative)];
  const report = new Float64Array(2);
  const settings = [h.data, h.rows, step, lambda, byEntry, nonnegative, tolerance, iterations];
  const active = kernels.sparse_code(...settings, b.data, s.data, b.stride, b.count, report);
  s.count = b.count;
  return { active, size: report[0], violation: report[1] };
}

/** Adds s x' to `sum`. `s` comes from `sparseCode`. */
export function addCross({ kernels }: Machine, s: Panel, x: Panel, sum: Matrix): void {
  kernels.cross(s.data, s.rows, x.data, x.rows, s.stride, s.count, sum.data);
}
