import { cholesky, compose, type Eigen, eigen } from "../../compute/linalg/decompose.js";
import {
  add,
  fromRows,
  type Matrix,
  mirrored,
  product,
  rowOf,
  rowsOf,
  transpose,
  zeros,
} from "../../compute/linalg/matrix.js";
import type { InverseCovariance } from "./inverse.js";
import { invertCovariance } from "./inverse.js";
import { countOf, momentsOf, positionsIn, type Sums } from "./sums.js";

function fillNearness(row: Float64Array, logs: Float64Array, own: number): void {
  for (let j = 0; j < row.length; j++) row[j] = Math.exp(-0.5 * (own - logs[j]) * (own - logs[j]));
}

/** One band's row, from its row of the sums. `offsets` are the means less the sums' centre, and `own` is the band's. */
function fillCovariance(
  row: Float64Array,
  sums: Float64Array,
  positions: readonly number[],
  offsets: Float64Array,
  own: number,
  pixels: number,
): void {
  const degrees = Math.max(1, pixels - 1);
  for (let j = 0; j < row.length; j++) row[j] = (sums[positions[j]] - pixels * own * offsets[j]) / degrees;
}

/** The eigenvectors of a second moment, and the quadratic forms that are diagonal in them. */
export class Axes implements Eigen {
  /** Never negative. */
  readonly values: Float64Array;
  readonly vectors: Matrix;
  private readonly roots: Map<string, Matrix> = new Map();
  private near?: Matrix;

  constructor(moment: Matrix) {
    const { values, vectors } = eigen(moment);
    this.values = values.map((value) => Math.max(value, 0));
    this.vectors = vectors;
  }

  /** For each pair of axes, a weight that falls from 1 as their variances part by more than a factor of e. */
  get nearness(): Matrix {
    if (this.near) return this.near;
    const logs = this.values.map((value) => Math.log(value || Number.MIN_VALUE));
    const lower = zeros(logs.length, logs.length);
    for (const [i, row] of rowsOf(lower).entries()) fillNearness(row.subarray(0, i + 1), logs, logs[i]);
    this.near = mirrored(lower);
    return this.near;
  }

  /** The triangle R with |R x|^2 = the sum of weights[i] (vectors[i] . x)^2. Equal weights share one, and its cost. */
  root(weights: Float64Array): Matrix {
    const key = weights.join();
    const root = this.roots.get(key) ?? cholesky(compose(this.vectors, weights));
    this.roots.set(key, root);
    return root;
  }
}

/** The scene's statistics on the bands that one target uses. What is costly is worked out on first use. */
export class Background {
  readonly pixels: number;
  readonly largest: number;
  readonly mean: Float64Array;
  /** Divided by one less than the count. */
  readonly covariance: Matrix;
  private centredAxes?: Axes;
  private rawAxes?: Axes;
  private inverse?: InverseCovariance;

  constructor(sums: Sums, bands: readonly number[]) {
    const positions = positionsIn(sums, bands);
    const { mean } = momentsOf(sums);
    const pixels = countOf(sums);
    const offsets = new Float64Array(positions.map((position) => mean[position] - sums.centre[position]));
    const covariance = zeros(bands.length, bands.length);
    for (const [i, row] of rowsOf(covariance).entries())
      fillCovariance(row, rowOf(sums.gram, positions[i]), positions, offsets, offsets[i], pixels);
    this.pixels = pixels;
    this.largest = sums.largest;
    this.mean = Float64Array.from(positions, (position) => mean[position]);
    this.covariance = covariance;
  }

  /** The mean of x x', with nothing subtracted. */
  get correlation(): Matrix {
    const { pixels, mean, covariance } = this;
    const row = fromRows([mean]);
    return add(product(transpose(row), row), covariance, (pixels - 1) / pixels);
  }

  get covarianceAxes(): Axes {
    this.centredAxes ??= new Axes(this.covariance);
    return this.centredAxes;
  }

  get inverseCovariance(): InverseCovariance {
    this.inverse ??= invertCovariance(this);
    return this.inverse;
  }

  get correlationAxes(): Axes {
    this.rawAxes ??= new Axes(this.correlation);
    return this.rawAxes;
  }
}
