import { divideByResiduals } from "../../compute/kernels/pixel-norms.js";
import { dot, dotRows, fromRows, type Matrix, meanRow, product, scaleColumns } from "../../compute/linalg/matrix.js";
import type { Axes, Background } from "../background/background.js";
import { inversePowers, type Weigh } from "../background/inverse.js";
import type { Metric } from "../solvers/metric.js";
import {
  calibrate,
  meanTrial,
  positiveRms,
  productsIn,
  type Shares,
  type Trial,
  USUAL_SHARES,
  unitFilters,
} from "./calibration.js";
import { type DemixingDetector, type DetectorSettings, type Material, measuredFrom, type Scorer } from "./detector.js";
import { abundanceIn, atomScales, centredProblem, weighIn } from "./presets.js";
import { rejectionOf } from "./rejection.js";

/**
 * These presets score a pixel by its evidence, the components along the atoms in the fitted metric, over a root of
 * its residual: its squared distance from the line on which mixtures of the mean and the target lie. A cosine does
 * the like within one metric. But the evidence is in the scene's quiet directions and the signs of a false alarm are
 * in its loud ones, so here the residual has a softer metric of its own.
 */
interface Shape {
  /** The metrics are the covariance to minus these powers, the first before the fit. */
  readonly evidencePower: number;
  readonly residualPower: number;
  /** The evidence's metric is also times the spectra's agreement to this power. */
  readonly agreementPower: number;
  /** How much of the pixel's part along the line is excused from the residual. */
  readonly excused: number;
  /** Added to the residual, in units of the scene's mean squared norm. */
  readonly floor: number;
  /** The residual is taken to this many quarters; a cosine has two. */
  readonly quarters: 1 | 3;
  /** The least residual, in the same units, that a real pixel of the target is taken to have. */
  readonly leastResidual: number;
  readonly shares: Shares;
}

/** The gentle root lets a strong pixel outrank a faint one that happens to point the right way. */
const ADAPTIVE: Shape = {
  evidencePower: 0.8,
  residualPower: 0.4,
  agreementPower: 0.4,
  excused: 0.9,
  floor: 1e-8,
  quarters: 1,
  leastResidual: 0,
  shares: USUAL_SHARES,
};

/** A small fill leaves a pixel ordinary in all else, so the residual weighs heavily. None of the fill counts against it. */
const SUBPIXEL: Shape = {
  evidencePower: 0.9,
  residualPower: 0.75,
  agreementPower: 0,
  excused: 1,
  floor: 0.03,
  quarters: 3,
  leastResidual: 1,
  shares: { lone: 0.5, mean: 0.55, leftOut: 1, caution: 1 },
};

/**
 * For each axis, the share of the spectra's energy that their mean has: 1 where they agree, and one over their count
 * where they hold only noise. It is pooled over axes of like variance, among which rounding alone can choose.
 */
function agreement(axes: Axes, spectra: Matrix): Float64Array {
  const { values, vectors } = axes;
  if (spectra.rows === 1) return values.map(() => 1);
  const rotated = scaleColumns(dotRows(spectra, vectors), inversePowers(values, 1).map(Math.sqrt));
  const common = meanRow(rotated).map((value) => value * value);
  const total = meanRow({ ...rotated, data: rotated.data.map((value) => value * value) });
  const [commons, totals] = [common, total].map((energies) => product(fromRows([energies]), axes.nearness).data);
  return commons.map((pooled, i) => Math.max(pooled / totals[i] || 1, 1e-3));
}

function overResidual(
  shape: Shape,
  background: Background,
  material: Material,
  settings: DetectorSettings,
): DemixingDetector {
  const { mean: origin, pixels, covarianceAxes: axes } = background;
  const measured = measuredFrom(origin, material);
  const { spectra } = measured;
  // W^-1 of the normalized scene supplies the other half of the power.
  const squaredScales = inversePowers(axes.values, 2 * shape.evidencePower - 1, pixels - 1);
  const scales = agreement(axes, spectra).map(
    (share, i) => share ** shape.agreementPower * Math.sqrt(squaredScales[i]),
  );
  const problem = centredProblem(background, spectra, scales, settings);

  const powers = inversePowers(axes.values, shape.residualPower, pixels - 1);
  const meanSquaredNorm = dot(powers, axes.values) || 1;
  const weights = powers.map((power) => power / meanSquaredNorm);
  const soft: Weigh = (rows) => product(scaleColumns(dotRows(rows, axes.vectors), weights), axes.vectors);
  const softProducts = productsIn(spectra, soft);

  function scorer(metric: Metric): Scorer {
    const weigh = weighIn(problem, metric);
    const fittedProducts = productsIn(spectra, weigh);
    function unscaled(trial: Trial): number {
      const { squaredNorm, along } = softProducts(trial);
      const realNorm = Math.max(squaredNorm, along ** 2 + shape.leastResidual);
      const share = Float32Array.of(1);
      divideByResiduals(share, Float32Array.of(realNorm), Float32Array.of(along), shape);
      return share[0] * positiveRms(fittedProducts(trial).alongEach);
    }
    const gain = 1 / (unscaled(meanTrial(spectra.rows)) || 1);
    return {
      origin,
      projections: unitFilters(fromRows([meanRow(spectra)]), soft),
      squaredNorm: { root: axes.root(weights) },
      formula: { name: "overResidual", shape, atomScales: atomScales(problem, metric).map((scale) => gain * scale) },
      rejection: rejectionOf(measured, weigh),
      abundance: abundanceIn(problem, metric, material.spectra, background),
      calibration: calibrate(spectra.rows, (trial) => gain * unscaled(trial), shape.shares),
    };
  }
  return { problem, scorer };
}

/** For any task. The scene's mean scores 0 and the target's mean spectrum 1. */
export function adaptive(background: Background, material: Material, settings: DetectorSettings): DemixingDetector {
  return overResidual(ADAPTIVE, background, material, settings);
}

/** For a target smaller than a pixel. An otherwise ordinary pixel scores about its fill. */
export function subpixel(background: Background, material: Material, settings: DetectorSettings): DemixingDetector {
  return overResidual(SUBPIXEL, background, material, settings);
}
