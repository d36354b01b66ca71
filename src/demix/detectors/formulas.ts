// The last step of every detector: a few operations for each pixel, on products that the kernels have worked out.
import { divideByResiduals, positiveMean, type ResidualShape } from "../../compute/kernels/pixel-norms.js";
import type { Panel } from "../../compute/panel.js";

/** What the kernels have worked out for a panel of pixels, from a Scorer. */
export interface Terms {
  readonly count: number;
  readonly projections: Panel;
  readonly squaredNorms: Float32Array;
  /** For a demixing detector, b = D'W^-1 m; it has no rows otherwise. */
  readonly b: Panel;
  /** For a demixing detector, each pixel's dual norm of b, over lambda. */
  pressure(): Float32Array;
  /** For a demixing detector, each pixel's s. It is solved for when called. */
  coefficients(): Panel;
}

/** Keeps a pixel at the origin from dividing by zero. */
const TINY = 1e-36;

/** The root mean square of the positive cosines to the atoms. `atomScales` are one over their lengths. */
function atomCosines(terms: Terms, scores: Float32Array, { atomScales }: { atomScales: readonly number[] }): void {
  const { count, b, squaredNorms } = terms;
  positiveMean(b, atomScales, scores);
  for (let pixel = 0; pixel < count; pixel++) scores[pixel] /= Math.sqrt(Math.max(squaredNorms[pixel], TINY));
}

/** The same mean of the components along the atoms, over a root of the residual. The projection is along the target. */
function overResidual(
  { count, b, projections, squaredNorms }: Terms,
  scores: Float32Array,
  { atomScales, shape }: { atomScales: readonly number[]; shape: ResidualShape },
): void {
  positiveMean(b, atomScales, scores);
  divideByResiduals(scores.subarray(0, count), squaredNorms, projections.data, shape);
}

/** The length of s; where s is zero, how far below zero the pixel is from being active, so that there are no ties. */
function coefficientNorm({ count, pressure, coefficients }: Terms, scores: Float32Array): void {
  const { rows, stride, data } = coefficients();
  const pressures = pressure();
  for (let pixel = 0; pixel < count; pixel++) {
    let squares = 0;
    for (let atom = 0; atom < rows; atom++) squares += data[atom * stride + pixel] ** 2;
    scores[pixel] = Math.sqrt(squares) || Math.min(pressures[pixel] - 1, 0);
  }
}

/** `scale` times the largest projection, over the norm. A squared norm under `leastSquaredNorm` is only rounding. */
function largestCosine(
  { count, projections, squaredNorms }: Terms,
  scores: Float32Array,
  { scale, leastSquaredNorm }: { scale: number; leastSquaredNorm: number },
): void {
  const { rows, stride, data } = projections;
  for (let pixel = 0; pixel < count; pixel++) {
    let largest = data[pixel];
    for (let row = 1; row < rows; row++) largest = Math.max(largest, data[row * stride + pixel]);
    const cosine = (scale * largest) / Math.sqrt(Math.max(squaredNorms[pixel], leastSquaredNorm));
    // So near 1, float32's rounding alone would read as an angle of a thousandth.
    scores[pixel] = cosine > 1 - 6e-7 ? 1 : Math.max(-1, cosine);
  }
}

/**
 * The projection is a fill fraction, and is divided by the pixel's infeasibility. `squaredLength` is the target's,
 * `directions` counts those across it, and `noise` is the noise's spread as a share of the background's.
 */
function feasibleFill(
  { count, projections, squaredNorms }: Terms,
  scores: Float32Array,
  { squaredLength, directions, noise }: { squaredLength: number; directions: number; noise: number },
): void {
  for (let pixel = 0; pixel < count; pixel++) {
    const fraction = projections.data[pixel];
    const across = Math.sqrt(Math.max(0, squaredNorms[pixel] - fraction * fraction * squaredLength) / directions);
    const allowed = 1 + (noise - 1) * Math.max(0, Math.min(1, fraction));
    scores[pixel] = fraction / Math.max(1, across / allowed);
  }
}

function projection({ count, projections }: Terms, scores: Float32Array): void {
  scores.set(projections.data.subarray(0, count));
}

function squaredNorm({ count, squaredNorms }: Terms, scores: Float32Array): void {
  scores.set(squaredNorms.subarray(0, count));
}

const FORMULAS = { atomCosines, coefficientNorm, overResidual, largestCosine, feasibleFill, projection, squaredNorm };
type Formulas = typeof FORMULAS;
type ConstantsOf<F> = F extends (terms: Terms, scores: Float32Array, constants: infer Constants) => void
  ? Constants
  : never;

/** A formula's name, with its constants. Plain data. */
export type Formula = { [Name in keyof Formulas]: { name: Name } & ConstantsOf<Formulas[Name]> }[keyof Formulas];

export function applyFormula(formula: Formula, terms: Terms, scores: Float32Array): void {
  FORMULAS[formula.name](terms, scores, formula as never);
}
