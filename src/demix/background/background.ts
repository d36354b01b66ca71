import { cholesky, compose, type Eigen, eigen } from "../../compute/linalg/decompose.js";
import { type Matrix, matrixOf, zeros } from "../../compute/linalg/matrix.js";
import type { InverseCovariance } from "./inverse.js";
import { invertCovariance } from "./inverse.js";
import { countOf, momentsOf, positionsIn, type Sums } from "./sums.js";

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
    const logs = this.values.map((value) => Math.log(value || Number.MIN_VALUE));
    this.near ??= matrixOf(logs.length, logs.length, (i, j) => Math.exp(-((logs[i] - logs[j]) ** 2) / 2));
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
    const { rows, data } = sums.gram;
    const pixels = countOf(sums);
    const offsets = positions.map((position) => mean[position] - sums.centre[position]);
    const size = bands.length;
    const covariance = zeros(size, size);
    for (let i = 0; i < size; i++) {
      for (let j = 0; j < size; j++) {
        const scatter = data[positions[i] * rows + positions[j]] - pixels * offsets[i] * offsets[j];
        covariance.data[i * size + j] = scatter / Math.max(1, pixels - 1);
      }
    }
    this.pixels = pixels;
    this.largest = sums.largest;
    this.mean = Float64Array.from(positions, (position) => mean[position]);
    this.covariance = covariance;
  }

  /** The mean of x x', with nothing subtracted. */
  get correlation(): Matrix {
    const { pixels, mean, covariance } = this;
    const correlation = zeros(mean.length, mean.length);
    for (let i = 0, at = 0; i < mean.length; i++) {
      for (let j = 0; j < mean.length; j++, at++) {
        correlation.data[at] = (covariance.data[at] * (pixels - 1)) / pixels + mean[i] * mean[j];
      }
    }
    return correlation;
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
