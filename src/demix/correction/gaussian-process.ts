// Random curves over wavelength, observed on bins of neighbouring bands.
import { cholesky } from "../../compute/linalg/decompose.js";
import { type Matrix, zeros } from "../../compute/linalg/matrix.js";
import type { Variation } from "./priors.js";

/** As a share of the wavelength. Narrow enough to keep the oxygen band apart, and few enough to solve for at once. */
const BIN_WIDTH = 0.025;

export class Bins {
  readonly count: number;
  private readonly members: readonly number[][];
  private readonly logs: Float64Array;

  constructor(readonly wavelengths: readonly number[]) {
    const keys = wavelengths.map((nm) => Math.floor(Math.log(nm) / BIN_WIDTH));
    this.members = [...new Set(keys)].map((key) => [...keys.keys()].filter((band) => keys[band] === key));
    this.count = this.members.length;
    this.logs = this.sample(Math.log);
  }

  average(values: ArrayLike<number>): Float64Array {
    return Float64Array.from(
      this.members,
      (bands) => bands.reduce((sum, band) => sum + values[band], 0) / bands.length,
    );
  }

  sample(curve: (nm: number) => number): Float64Array {
    return this.average(this.wavelengths.map(curve));
  }

  /** Of the sum of the variations, between the bins (or else the bands) and the bins. */
  covariance(variations: readonly Variation[], rows: "bins" | "bands" = "bins"): Matrix {
    const logs = rows === "bins" ? this.logs : this.wavelengths.map(Math.log);
    const result = zeros(logs.length, this.count);
    for (const { size, length = Number.POSITIVE_INFINITY } of variations) {
      const ofBins = this.sample(size);
      const ofRows = rows === "bins" ? ofBins : this.wavelengths.map(size);
      for (let i = 0, at = 0; i < logs.length; i++) {
        for (let j = 0; j < this.count; j++)
          result.data[at++] += ofRows[i] * ofBins[j] * Math.exp(-0.5 * ((logs[i] - this.logs[j]) / length) ** 2);
      }
    }
    return result;
  }
}

/** A random curve for each of several spectra, which adds `slopes` times itself to what is observed of them. */
export interface Effect {
  /** Between bins. */
  readonly covariance: Matrix;
  /** What multiplies that covariance, between two spectra. */
  readonly across: (a: number, b: number) => number;
  /** For each spectrum and bin. */
  readonly slopes: readonly Float64Array[];
}

function covarianceOfAll(effects: readonly Effect[], noise: readonly Float64Array[]): Matrix {
  const bins = noise[0].length;
  const size = noise.length * bins;
  const total = zeros(size, size);
  const { data } = total;
  for (const { covariance, across, slopes } of effects) {
    for (let row = 0; row < size; row++) {
      const [a, i] = [Math.floor(row / bins), row % bins];
      // The factorization reads only the upper triangle.
      for (let b = a; b < noise.length; b++) {
        const [factor, theirs] = [across(a, b) * slopes[a][i], slopes[b]];
        if (factor === 0) continue;
        for (let j = 0, at = row * size + b * bins; j < bins; j++)
          data[at + j] += factor * covariance.data[i * bins + j] * theirs[j];
      }
    }
  }
  for (let row = 0; row < size; row++) data[row * size + row] += noise[Math.floor(row / bins)][row % bins] ** 2;
  return total;
}

/** Solves R'R x = b in place. */
function substitute({ rows, data }: Matrix, b: Float64Array): void {
  for (let i = 0; i < rows; i++) {
    b[i] = b[i] / data[i * rows + i] || 0;
    for (let j = i + 1; j < rows; j++) b[j] -= data[i * rows + j] * b[i];
  }
  for (let i = rows - 1; i >= 0; i--) {
    for (let j = i + 1; j < rows; j++) b[i] -= data[i * rows + j] * b[j];
    b[i] = b[i] / data[i * rows + i] || 0;
  }
}

/**
 * Conditions the effects on `observed`, their sum plus independent `noise`. Given an effect and a spectrum, the result
 * gives the weights on the bins whose product with the effect's covariance is that curve's posterior mean.
 */
export function condition(
  effects: readonly Effect[],
  observed: readonly Float64Array[],
  noise: readonly Float64Array[],
): (effect: Effect, spectrum: number) => Float64Array {
  const bins = noise[0].length;
  const solved = Float64Array.from(observed.flatMap((values) => [...values]));
  substitute(cholesky(covarianceOfAll(effects, noise)), solved);
  return ({ across, slopes }, a) =>
    noise[0].map((_, i) => slopes.reduce((sum, slope, b) => sum + across(a, b) * slope[i] * solved[b * bins + i], 0));
}
