// What is this spectrum x? Explanations of it compete, each a mixture with weights that are not negative:
//
//     ground       x = b g                  g is the ground around it
//     material     x = T a + b g [+ c 1]    T holds a material's spectra; a flat part allows for grain size and glare
//     unknown      x = c 1 + b g + u        u is any smooth spectrum: a Gaussian process over wavelength
//
// All share one error, a Student t whose scale is the ground's scatter plus what parts a laboratory's spectrum from an
// airborne one. That second part is scaled by x and not by the hypothesis, so one factorization serves a whole library.
// Each explanation gets a log likelihood; a difference of two is the evidence for one over the other, in nats.
import { cholesky, choleskyOfSum } from "../../compute/linalg/decompose.js";
import { nonnegativeFit, whiten } from "../../compute/linalg/least-squares.js";
import {
  add,
  dot,
  fromRows,
  type Matrix,
  matrixOf,
  product,
  rowOf,
  rowsOf,
  subtractRow,
  transpose,
  zeros,
} from "../../compute/linalg/matrix.js";
import type { Bins } from "./bins.js";
import type { Scatter } from "./scatter.js";

/** How a material's spectrum in a scene differs from the same material's in a library. Plain data. */
export interface Mismatch {
  /** Lighting and calibration, as shares of the spectrum: one that changes slowly with wavelength, and one for each band. */
  readonly tilt: number;
  readonly ripple: number;
  /** Haze that the correction left, as a share of the scene's mean brightness. */
  readonly haze: number;
  readonly shiftNm: number;
}

/** Of a scene that was corrected to reflectance with care. */
export const USUAL_MISMATCH: Mismatch = { tilt: 0.1, ripple: 0.01, haze: 0.04, shiftNm: 3 };
/** The distances in nanometres over which the tilt and the haze change. */
const [TILT_NM, HAZE_NM] = [500, 300];
/** Keeps the error invertible in a scene with no noise, as a share of its brightness. */
const LEAST_NOISE = 5e-4;
/** A pixel that is full of a material holds little ground, and so little of its scatter. Both are tried. */
const GROUND_SHARES = [0.1, 1];
/** An unknown material's features are of either width in nanometres, and of any of these depths as shares of x. */
const UNKNOWN = { widths: [50, 300], depths: [0.05, 0.2, 0.8] };
/** Of the Student t, whose tails forgive a pixel that is odd in every band. */
const DEGREES = 30;

/** A place's spectrum, and those of the pixels around it, one in each row. There may be none of those. */
export interface Observation {
  readonly spectrum: Float64Array;
  readonly around: Matrix;
}

/** A material's best mixture with the ground. */
export interface Mixture {
  readonly logLikelihood: number;
  /** The share that it explains of what the ground alone leaves. */
  readonly fit: number;
  readonly fillFraction: number;
  readonly groundFraction: number;
}

/** What all the places of one scene share. */
export class ErrorModel {
  readonly relative: Matrix;
  readonly absolute: Matrix;
  readonly smooth: readonly Matrix[];

  constructor(
    readonly bins: Bins,
    readonly scatter: Scatter,
    readonly mismatch: Mismatch,
  ) {
    const { nanometres: at } = bins;
    const kernel = (of: (apart: number, isSame: number) => number): Matrix =>
      matrixOf(at.length, at.length, (i, j) => of(Math.abs(at[i] - at[j]), Number(i === j)));
    const gaussian = (apart: number, length: number): number => Math.exp(-0.5 * (apart / length) ** 2);
    const matern = (distance: number): number => (1 + distance) * Math.exp(-distance);
    const { tilt, ripple, haze } = mismatch;
    const power = dot(scatter.mean.data, scatter.mean.data) / at.length;
    this.relative = kernel((apart, isSame) => tilt ** 2 * gaussian(apart, TILT_NM) + ripple ** 2 * isSame);
    this.absolute = kernel(
      (apart, isSame) => power * (haze ** 2 * gaussian(apart, HAZE_NM) + LEAST_NOISE ** 2 * isSame),
    );
    this.smooth = UNKNOWN.widths.map((width) => kernel((apart) => matern((Math.sqrt(3) * apart) / width)));
  }

  /** The covariance of the mismatch for a spectrum like x. */
  mismatchAt(x: Float64Array): Matrix {
    const { nanometres: at } = this.bins;
    const { shiftNm } = this.mismatch;
    const shift = x.map((_, i) => {
      const [before, after] = [Math.max(0, i - 1), Math.min(x.length - 1, i + 1)];
      return (shiftNm * (x[after] - x[before])) / Math.max(at[after] - at[before], 2 * shiftNm, 1e-9);
    });
    const [data, relative] = [this.absolute.data.slice(), this.relative.data];
    for (let i = 0, k = 0; i < x.length; i++) {
      for (let j = 0; j < x.length; j++, k++) data[k] += x[i] * x[j] * relative[k] + shift[i] * shift[j];
    }
    return { ...this.absolute, data };
  }
}

function logDiagonal({ rows, data }: Matrix): number {
  let sum = 0;
  for (let at = 0; at < data.length; at += rows + 1) sum += Math.log(data[at] || 1);
  return sum;
}

/** x, the ground and a flat spectrum, whitened by one error. */
class Whitened {
  readonly x: Float64Array;
  readonly ground: Float64Array;
  readonly flat: Float64Array;
  private readonly logDeterminant: number;

  /** `root` is the error's, from `cholesky`. */
  constructor(
    private readonly root: Matrix,
    rows: Matrix,
  ) {
    [this.x, this.ground, this.flat] = rowsOf(whiten(rows, this.root));
    this.logDeterminant = logDiagonal(root);
  }

  logLikelihood(squaredResidual: number): number {
    return -this.logDeterminant - ((DEGREES + this.x.length) / 2) * Math.log1p(Math.max(0, squaredResidual) / DEGREES);
  }

  /** The log likelihood of the best mixture of these whitened spectra. */
  explainedBy(...columns: Float64Array[]): number {
    return this.logLikelihood(nonnegativeFit(columns, this.x).squaredResidual);
  }

  mixture(spectra: Matrix, withFlat: boolean): Mixture {
    const own = rowsOf(whiten(spectra, this.root));
    const { weights, squaredResidual } = nonnegativeFit(
      [this.ground, ...own, ...(withFlat ? [this.flat] : [])],
      this.x,
    );
    return {
      logLikelihood: this.logLikelihood(squaredResidual),
      fit: Math.max(0, 1 - squaredResidual / nonnegativeFit([this.ground], this.x).squaredResidual) || 0,
      fillFraction: weights.slice(1, 1 + own.length).reduce((a, b) => a + b, 0),
      groundFraction: weights[0],
    };
  }

  /** Raises `best` to the log likelihood of each spectrum alone, in closed form, as if the ground's weight were free. */
  screen(spectra: Matrix, best: Float64Array): void {
    const squared = dot(this.ground, this.ground) || 1;
    const across = (row: Float64Array): Float64Array => {
      const along = dot(row, this.ground) / squared;
      return row.map((value, i) => value - along * this.ground[i]);
    };
    const [y, flat] = [across(this.x), across(this.flat)];
    const [yy, yf, ff] = [dot(y, y), dot(y, flat), dot(flat, flat)];
    const white = whiten(spectra, this.root);
    const products = product(white, transpose(fromRows([y, flat, this.ground]))).data;
    for (let i = 0; i < white.rows; i++) {
      const [ey, ef, row] = [products[3 * i], products[3 * i + 1], rowOf(white, i)];
      const ee = dot(row, row) - products[3 * i + 2] ** 2 / squared;
      const [a, c] = [(ey * ff - yf * ef) / (ee * ff - ef * ef), (yf * ee - ey * ef) / (ee * ff - ef * ef)];
      const explained = a > 0 && c > 0 ? a * ey + c * yf : Math.max(ey, 0) ** 2 / ee || 0;
      best[i] = Math.max(best[i], this.logLikelihood(yy - explained));
    }
  }
}

function medianRow(rows: Matrix): Float64Array {
  return Float64Array.from(rowsOf(transpose(rows)), (values) => {
    values.sort();
    return (values[(values.length - 1) >> 1] + values[values.length >> 1]) / 2;
  });
}

/** The explanations of one place. */
export class Hypotheses {
  /** The median of the pixels around it; with none, the scene's mean. */
  readonly ground: Float64Array;
  /** Log likelihoods. */
  readonly groundAlone: number;
  readonly unknown: number;
  private readonly whitened: readonly Whitened[];

  constructor(model: ErrorModel, { spectrum: x, around }: Observation) {
    let { covariance } = model.scatter;
    this.ground = around.rows > 0 ? medianRow(around) : model.scatter.mean.data;
    if (around.rows > 0) {
      // Where the ground nearby is mixed, its median says less of what lies under the place.
      const spread = subtractRow(around, this.ground);
      covariance = add(covariance, product(transpose(spread), spread), 0.5 / around.rows);
    }
    const mismatch = model.mismatchAt(x);
    const rows = fromRows([x, this.ground, x.map(() => 1)]);
    const errors = GROUND_SHARES.map((share) => add(mismatch, covariance, share));
    this.whitened = errors.map((error) => new Whitened(cholesky(error), rows));
    const power = dot(x, x) / x.length;
    const room = zeros(x.length, x.length);
    this.groundAlone = Math.max(...this.whitened.map((white) => white.explainedBy(white.ground)));
    let unknown = Math.max(...this.whitened.map((white) => white.explainedBy(white.ground, white.flat)));
    for (const error of errors) {
      for (const kernel of model.smooth) {
        for (const depth of UNKNOWN.depths) {
          const white = new Whitened(choleskyOfSum(error, kernel, depth ** 2 * power, room), rows);
          // Not even a perfect fit would do better, and deeper features only widen the error.
          if (white.logLikelihood(0) <= unknown) break;
          unknown = Math.max(unknown, white.explainedBy(white.ground, white.flat));
        }
      }
    }
    this.unknown = unknown;
  }

  /** Of one material, whose spectra are the rows. */
  mixture(spectra: Matrix, withFlat: boolean = true): Mixture {
    const mixtures = this.whitened.map((white) => white.mixture(spectra, withFlat));
    return mixtures.reduce((a, b) => (b.logLikelihood > a.logLikelihood ? b : a));
  }

  /** For each of many spectra, nearly its `mixture`'s log likelihood, and far quicker. */
  screen(spectra: Matrix): Float64Array {
    const best = new Float64Array(spectra.rows).fill(Number.NEGATIVE_INFINITY);
    if (spectra.rows > 0) for (const white of this.whitened) white.screen(spectra, best);
    return best;
  }
}
