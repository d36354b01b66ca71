import {
  addSquares,
  centreRows,
  mahalanobis,
  rowsAbove,
  splitAtRank,
  sumOfPicked,
} from "../../compute/kernels/cloud.js";
import { type Eigen, eigen } from "../../compute/linalg/decompose.js";
import { add, dot, fromRows, type Matrix, times, zeros } from "../../compute/linalg/matrix.js";

/** The share of the pixels that may be rare materials, and how often the oddest are picked out. */
const TRIM = { share: 0.03, rounds: 2 };

/** How ordinary ground varies. Plain data. */
export interface Scatter {
  /** One row. */
  readonly mean: Matrix;
  readonly covariance: Matrix;
}

/** Of each row, which is an offset. The mean only sets a floor that keeps the covariance invertible. */
export function squaredMahalanobis({ mean, covariance }: Scatter, rows: Matrix): Float64Array {
  return mahalanobis(covariance, (1e-9 * dot(mean.data, mean.data)) / mean.columns, rows);
}

export const NO_PIXELS: Int32Array = new Int32Array();
const FIRST_ROW: Int32Array = Int32Array.of(0);

/** Pixels, one in each row, whose scatter is wanted several times over, each time without a few of them. */
export class PixelCloud {
  readonly mean: Float64Array;
  /** The number of each pixel. */
  readonly all: Int32Array;
  /** Of all the pixels. */
  readonly scatter: Scatter;
  private ownAxes?: Eigen;
  private ownDistances?: Float64Array;

  /** It takes over the pixels, and keeps them less their mean. */
  constructor(readonly centred: Matrix) {
    this.mean = centreRows(centred);
    this.all = rowsAbove(new Float64Array(centred.rows), -1);
    this.scatter = { mean: fromRows([this.mean]), covariance: zeros(centred.columns, centred.columns) };
    addSquares(this.scatter.covariance, centred, this.all, 1 / centred.rows);
  }

  /** Of the covariance of all the pixels. */
  get axes(): Eigen {
    this.ownAxes ??= eigen(this.scatter.covariance);
    return this.ownAxes;
  }

  /** Each pixel's squared Mahalanobis distance among them all. */
  get distances(): Float64Array {
    this.ownDistances ??= squaredMahalanobis(this.scatter, this.centred);
    return this.ownDistances;
  }

  /** With k of n left out: (n covariance - the sum of their r r') / (n - k) - s s', where s is the shift of the mean. */
  scatterWithout(left: Int32Array): Scatter {
    if (left.length === 0) return this.scatter;
    const { centred, scatter } = this;
    const count = centred.rows - left.length;
    const shift = fromRows([sumOfPicked(centred, left, -1 / count)]);
    const covariance = times(centred.rows / count, scatter.covariance);
    addSquares(covariance, centred, left, -1 / count);
    addSquares(covariance, shift, FIRST_ROW, -1);
    return { mean: add(scatter.mean, shift), covariance };
  }

  /** Without those, and without the oddest of the rest, so that a rare material is not taken for a way in which ground varies. */
  trimmedScatter(left: Int32Array = NO_PIXELS): Scatter {
    const isKept = new Float64Array(this.all.length).fill(1);
    for (const pixel of left) isKept[pixel] = 0;
    const others = rowsAbove(isKept, 0);
    const ordinary = others.length - Math.floor(TRIM.share * others.length);
    const out = new Int32Array(this.all.length - ordinary);
    out.set(left);
    let scatter = this.scatterWithout(left);
    for (let round = 0; round < TRIM.rounds; round++) {
      splitAtRank(squaredMahalanobis({ ...scatter, mean: this.scatter.mean }, this.centred), others, ordinary);
      out.set(others.subarray(ordinary), left.length);
      scatter = this.scatterWithout(out);
    }
    return scatter;
  }
}
