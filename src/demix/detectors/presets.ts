import { dotRows, type Matrix, zeros } from "../../compute/linalg/matrix.js";
import type { Background } from "../background/background.js";
import { rankOf, type Weigh } from "../background/inverse.js";
import { applyMetric, type Metric, mainCorrections } from "../solvers/metric.js";
import { normalize, type Problem, problemOf, toBands } from "../solvers/problem.js";
import { abundanceOf } from "./abundance.js";
import { calibrate, positiveRms, productsIn, type Shares, type Trial } from "./calibration.js";
import { type DemixingDetector, type DetectorSettings, type Material, measuredFrom, type Scorer } from "./detector.js";
import { rejectionOf } from "./rejection.js";

/** Added to the covariance's eigenvalues, as a share of the largest, so that rounding is not amplified. */
const LOADING = 1e-9;
/** Corrections to the norm that are smaller move no cosine by more than half of this. */
const NORM_TOLERANCE = 5e-4;
export const PAPER_NU = 1e-4;
const ROBUST_SHARES: Shares = { lone: 0.65, mean: 0.7, leftOut: 0.9, caution: 1.5 };

/** W^-1, on the scene's bands. */
export function weighIn(problem: Problem, metric: Metric): Weigh {
  return (rows) => toBands(problem, applyMetric(metric, normalize(problem, rows)));
}

export function abundanceIn(
  problem: Problem,
  metric: Metric,
  spectra: Matrix,
  { mean }: Background,
): Scorer["abundance"] {
  return abundanceOf(spectra, mean, problem.origin, weighIn(problem, metric));
}

/** One over each atom's length in W^-1. */
export function atomScales({ atoms }: Problem, metric: Metric): number[] {
  const h = dotRows(applyMetric(metric, atoms), atoms);
  return Array.from({ length: h.rows }, (_, atom) => 1 / Math.sqrt(h.data[atom * h.rows + atom] || 1));
}

/** Less the mean, as `spectra` are, and times `scales` along the covariance's axes; S is not negative. */
export function centredProblem(
  background: Background,
  spectra: Matrix,
  scales: Float64Array,
  settings: DetectorSettings,
): Problem {
  const { mean: origin, pixels, covarianceAxes: axes } = background;
  const sigma = axes.values.map((value, i) => Math.sqrt((pixels - 1) * value) * scales[i]);
  const penalty = { sparsity: settings.sparsity ?? "column", nonnegative: true };
  return problemOf({ origin, basis: axes.vectors, scales, sigma }, spectra, settings.nu ?? 1e-6 * sigma[0], penalty);
}

/** Times covariance^(-1/4); the score is made of cosines in W^-1. */
export function robust(background: Background, material: Material, settings: DetectorSettings): DemixingDetector {
  const { mean: origin, pixels, covarianceAxes: axes } = background;
  const rank = rankOf(axes.values, pixels - 1);
  const measured = measuredFrom(origin, material);
  const scales = axes.values.map((value, i) => (i < rank ? (value + LOADING * axes.values[0]) ** -0.25 : 0));
  const problem = centredProblem(background, measured.spectra, scales, settings);

  function scorer(metric: Metric): Scorer {
    const weigh = weighIn(problem, metric);
    const { rows, weights } = mainCorrections(metric, NORM_TOLERANCE);
    const productsOf = productsIn(measured.spectra, weigh);
    function scoreOf(trial: Trial): number {
      const { alongEach, squaredNorm } = productsOf(trial);
      return positiveRms(alongEach) / Math.sqrt(squaredNorm);
    }
    return {
      origin,
      projections: zeros(0, origin.length),
      squaredNorm: {
        root: axes.root(metric.diagonal.map((weight, i) => weight * scales[i] ** 2)),
        corrections: { rows: toBands(problem, rows), weights },
      },
      formula: { name: "atomCosines", atomScales: atomScales(problem, metric) },
      rejection: rejectionOf(measured, weigh),
      abundance: abundanceIn(problem, metric, material.spectra, background),
      calibration: calibrate(measured.spectra.rows, scoreOf, ROBUST_SHARES),
    };
  }
  return { problem, scorer };
}

/** The score is the length of s. */
export function scoredByCoefficients(problem: Problem, background: Background, material: Material): DemixingDetector {
  const { origin } = problem;
  const scorer = (metric: Metric): Scorer => ({
    origin,
    projections: zeros(0, origin.length),
    squaredNorm: null,
    formula: { name: "coefficientNorm" },
    rejection: rejectionOf(material, weighIn(problem, metric)),
    abundance: abundanceIn(problem, metric, material.spectra, background),
    calibration: {},
  });
  return { problem, scorer };
}

/** Over the largest magnitude; S has any sign. */
export function paper(background: Background, material: Material, settings: DetectorSettings): DemixingDetector {
  const { largest, pixels, correlationAxes: axes } = background;
  const origin = new Float64Array(axes.values.length);
  const sigma = axes.values.map((value) => Math.sqrt(pixels * value) / largest);
  const normalization = { origin, basis: axes.vectors, scales: origin.map(() => 1 / largest), sigma };
  const penalty = { sparsity: settings.sparsity ?? "column", nonnegative: false };
  const problem = problemOf(normalization, material.atoms ?? material.spectra, settings.nu ?? PAPER_NU, penalty);
  return scoredByCoefficients(problem, background, material);
}
