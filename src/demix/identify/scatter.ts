import { cholesky } from "../../compute/linalg/decompose.js";
import { whiten } from "../../compute/linalg/least-squares.js";
import {
  add,
  dot,
  fromRows,
  identity,
  type Matrix,
  meanRow,
  pickRows,
  product,
  rowsOf,
  subtractRow,
  times,
  transpose,
} from "../../compute/linalg/matrix.js";

/** The share of the pixels that may be rare materials, and how often the oddest are picked out. */
const TRIM = { share: 0.03, rounds: 2 };

/** How ordinary ground varies. Plain data. */
export interface Scatter {
  /** One row. */
  readonly mean: Matrix;
  readonly covariance: Matrix;
}

/** Of each row, which is an offset. The mean only sets a floor that keeps the covariance invertible. */
export function squaredMahalanobis({ mean, covariance }: Scatter, rows: Matrix): number[] {
  const floor = (1e-9 * dot(mean.data, mean.data)) / mean.columns;
  const root = cholesky(add(covariance, identity(mean.columns), floor));
  return rowsOf(whiten(rows, root)).map((row) => dot(row, row));
}

function gramOf(rows: Matrix): Matrix {
  return product(transpose(rows), rows);
}

/** Pixels, one in each row, whose scatter is wanted several times over, each time without a few of them. */
export class PixelCloud {
  readonly mean: Float64Array;
  /** The pixels less their mean. */
  readonly centred: Matrix;
  private readonly gram: Matrix;

  constructor(pixels: Matrix) {
    this.mean = meanRow(pixels);
    this.centred = subtractRow(pixels, this.mean);
    this.gram = gramOf(this.centred);
  }

  scatterWithout(left: readonly number[]): Scatter {
    const count = this.centred.rows - left.length;
    if (left.length === 0) return { mean: fromRows([this.mean]), covariance: times(1 / count, this.gram) };
    const out = pickRows(this.centred, left);
    const shift = times(-left.length / count, fromRows([meanRow(out)]));
    const covariance = add(times(1 / count, add(this.gram, gramOf(out), -1)), gramOf(shift), -1);
    return { mean: add(fromRows([this.mean]), shift), covariance };
  }

  /** Without those, and without the oddest of the rest, so that a rare material is not taken for a way in which ground varies. */
  trimmedScatter(left: readonly number[] = []): Scatter {
    const { centred, mean } = this;
    const isLeft = new Set(left);
    const others = [...new Array<number>(centred.rows).keys()].filter((pixel) => !isLeft.has(pixel));
    let scatter = this.scatterWithout(left);
    for (let round = 0; round < TRIM.rounds; round++) {
      const distances = squaredMahalanobis({ mean: fromRows([mean]), covariance: scatter.covariance }, centred);
      const oddest = others.sort((a, b) => distances[b] - distances[a]).slice(0, TRIM.share * others.length);
      scatter = this.scatterWithout([...left, ...oddest]);
    }
    return scatter;
  }
}
