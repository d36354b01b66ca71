import { divideByResiduals, positiveMean } from "../../compute/kernels/pixel-norms.js";
import type { Panel } from "../../compute/panel.js";

/** What the kernels have worked out for a panel of pixels, from a Scorer. */
export interface Terms {
  readonly count: number;
  readonly projections: Panel;
  readonly constants: readonly number[];
  /** For a demixing detector, b = D'W^-1 m; it has no rows otherwise. */
  readonly b: Panel;
  /** For a demixing detector, each pixel's dual norm of b, over lambda. */
  pressure(): Float32Array;
  /** For a demixing detector, each pixel's s. It is solved for when called. */
  coefficients(): Panel;
}

type Formula = (terms: Terms, scores: Float32Array, squaredNorms: Float32Array) => void;

/** Keeps a pixel at the origin from dividing by zero. */
const TINY = 1e-36;

/** The evidence, which is the positiveMean of b, over the norm. Constants: 1 / |atom|. */
function atomCosines(terms: Terms, scores: Float32Array, squaredNorms: Float32Array): void {
  const { count, constants } = terms;
  positiveMean(terms.b, constants, scores);
  for (let pixel = 0; pixel < count; pixel++) scores[pixel] /= Math.sqrt(Math.max(squaredNorms[pixel], TINY));
}

/** The one projection is along the target. Constants: the shape for divideByResiduals, and a scale for each atom. */
function overResidual(
  { count, b, projections, constants }: Terms,
  scores: Float32Array,
  squaredNorms: Float32Array,
): void {
  positiveMean(b, constants.slice(3), scores);
  divideByResiduals(scores.subarray(0, count), squaredNorms, projections.data, constants);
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

/** The largest projection over the norm. Constants: its scale, and the least squared norm that is more than rounding. */
function largestCosine(
  { count, projections, constants: [scale, least] }: Terms,
  scores: Float32Array,
  squaredNorms: Float32Array,
): void {
  const { rows, stride, data } = projections;
  for (let pixel = 0; pixel < count; pixel++) {
    let largest = data[pixel];
    for (let row = 1; row < rows; row++) largest = Math.max(largest, data[row * stride + pixel]);
    const cosine = (scale * largest) / Math.sqrt(Math.max(squaredNorms[pixel], least));
    // So near 1, float32's rounding alone would read as an angle of a thousandth.
    scores[pixel] = cosine > 1 - 6e-7 ? 1 : Math.max(-1, cosine);
  }
}

/** The one projection is a fill. Constants: the target's squared norm, the directions left, the noise's spread. */
function feasibleFill(
  { count, projections, constants }: Terms,
  scores: Float32Array,
  squaredNorms: Float32Array,
): void {
  const [squaredLength, directions, noise] = constants;
  for (let pixel = 0; pixel < count; pixel++) {
    const fill = projections.data[pixel];
    const stray = Math.sqrt(Math.max(0, squaredNorms[pixel] - fill * fill * squaredLength) / directions);
    const allowed = 1 + (noise - 1) * Math.max(0, Math.min(1, fill));
    scores[pixel] = fill / Math.max(1, stray / allowed);
  }
}

function projection({ count, projections }: Terms, scores: Float32Array): void {
  scores.set(projections.data.subarray(0, count));
}

function squaredNorm({ count }: Terms, scores: Float32Array, squaredNorms: Float32Array): void {
  scores.set(squaredNorms.subarray(0, count));
}

export const FORMULAS = {
  atomCosines,
  coefficientNorm,
  overResidual,
  largestCosine,
  feasibleFill,
  projection,
  squaredNorm,
} satisfies Record<string, Formula>;
export type FormulaName = keyof typeof FORMULAS;
