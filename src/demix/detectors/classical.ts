import { orthonormalize } from "../../compute/linalg/decompose.js";
import { dot, dotRows, fromRows, identity, type Matrix, meanRow, product, zeros } from "../../compute/linalg/matrix.js";
import type { Background } from "../background/background.js";
import { inverseCorrelation, type Weigh } from "../background/inverse.js";
import { abundanceOf } from "./abundance.js";
import { calibrate, type Products, productsIn, type Shares, USUAL_SHARES, unitFilters } from "./calibration.js";
import { type DirectDetector, direct, type Material, measuredFrom, type Scorer } from "./detector.js";
import { rejectionOf } from "./rejection.js";

const ACE_SHARES: Shares = { ...USUAL_SHARES, mean: 0.7 };
/** Of the way in angle from the scene's mean. Shape alone tells little, so a pixel has to come close. */
const SAM_SHARES: Shares = { lone: 0.75, mean: 0.85, leftOut: 1, caution: 1 };

function fillFractionOf({ along, meanLength }: Products): number {
  return along / meanLength;
}

interface MatchedFilter {
  readonly scorer: Scorer;
  readonly productsOf: ReturnType<typeof productsIn>;
  readonly squaredLength: number;
}

/** The filter that passes the mean spectrum at a gain of 1 and as little else as it can, as the metric sees it. */
function matched(background: Background, material: Material, origin: Float64Array, weigh: Weigh): MatchedFilter {
  const measured = measuredFrom(origin, material);
  const { spectra } = measured;
  const productsOf = productsIn(spectra, weigh);
  const target = meanRow(spectra);
  const weighted = weigh(fromRows([target])).data;
  const squaredLength = dot(weighted, target) || 1;
  const scorer = {
    origin,
    projections: fromRows([weighted.map((value) => value / squaredLength)]),
    squaredNorm: null,
    formula: { name: "projection" },
    rejection: rejectionOf(measured, weigh),
    abundance: abundanceOf(material.spectra, background.mean, origin, background.inverseCovariance.weigh),
    calibration: calibrate(spectra.rows, (trial) => fillFractionOf(productsOf(trial)), USUAL_SHARES),
  } as const;
  return { scorer, productsOf, squaredLength };
}

/** The matched filter: 0 at the scene's mean and 1 at the target's. */
export function mf(background: Background, material: Material): DirectDetector {
  return direct(matched(background, material, background.mean, background.inverseCovariance.weigh).scorer);
}

/** Constrained energy minimization: the matched filter with no mean subtracted. */
export function cem(background: Background, material: Material): DirectDetector {
  const origin = new Float64Array(background.mean.length);
  return direct(matched(background, material, origin, inverseCorrelation(background)).scorer);
}

/** The adaptive cosine estimator, with its sign: the cosine to the mean spectrum in the inverse covariance. */
export function ace(background: Background, material: Material): DirectDetector {
  const { weigh, root } = background.inverseCovariance;
  const { scorer, productsOf, squaredLength } = matched(background, material, background.mean, weigh);
  const cosine = ({ along, squaredNorm }: Products): number => along / Math.sqrt(squaredNorm);
  return direct({
    ...scorer,
    squaredNorm: { root },
    formula: { name: "largestCosine", scale: Math.sqrt(squaredLength), leastSquaredNorm: 1e-8 },
    calibration: calibrate(material.spectra.rows, (trial) => cosine(productsOf(trial)), ACE_SHARES),
  });
}

/**
 * Mixture-tuned matched filtering as one score: the matched filter over the pixel's infeasibility, where that is
 * above 1. A mixture strays from the line to the target by the background's spread at a fill of 0, and by the noise's
 * at 1. The noise is taken to be white, at the median eigenvalue.
 */
export function mtmf(background: Background, material: Material): DirectDetector {
  const { weigh, root, weights } = background.inverseCovariance;
  const { scorer, squaredLength } = matched(background, material, background.mean, weigh);
  const rank = weights.length;
  const noise = weights.reduce((sum, weight) => sum + Math.min(1, weight / weights[rank >> 1]), 0) / (rank || 1);
  const constants = { squaredLength, directions: Math.max(1, rank - 1), noise: Math.sqrt(noise) || 1 };
  return direct({ ...scorer, squaredNorm: { root }, formula: { name: "feasibleFill", ...constants } });
}

/** The cosine of the spectral angle to the nearest of the target's spectra. */
export function sam(background: Background, material: Material): DirectDetector {
  const { mean } = background;
  const { spectra } = material;
  const origin = new Float64Array(mean.length);
  const plain: Weigh = (rows) => rows;
  const projections = unitFilters(spectra, plain);
  const productsOf = productsIn(spectra, plain);
  const angle = (along: Iterable<number>, squaredNorm: number): number =>
    Math.acos(Math.min(1, Math.max(...along) / Math.sqrt(squaredNorm)));
  const closeness = ({ alongEach, squaredNorm }: Products): number => -angle(alongEach, squaredNorm);
  const base = -angle(dotRows(fromRows([mean]), projections).data, dot(mean, mean));
  const { sure } = calibrate(spectra.rows, (trial) => closeness(productsOf(trial)), SAM_SHARES, base);
  return direct({
    origin,
    projections,
    squaredNorm: { root: identity(mean.length) },
    formula: { name: "largestCosine", scale: 1, leastSquaredNorm: 1e-8 * dot(mean, mean) || 1e-36 },
    rejection: rejectionOf(material, plain),
    abundance: abundanceOf(spectra, mean, origin, background.inverseCovariance.weigh),
    calibration: sure === undefined ? {} : { sure: Math.cos(sure) },
  });
}

/** Reed and Xiaoli's anomaly score, the squared Mahalanobis distance, less its part along what is rejected. */
export function rx(background: Background, material: Material): DirectDetector {
  const { mean: origin } = background;
  const { root } = background.inverseCovariance;
  const rows: Matrix = product(orthonormalize(dotRows(measuredFrom(origin, material).rejected, root)), root);
  return direct({
    origin,
    projections: zeros(0, origin.length),
    squaredNorm: { root, corrections: { rows, weights: new Array<number>(rows.rows).fill(-1) } },
    formula: { name: "squaredNorm" },
    abundance: null,
    calibration: {},
  });
}
