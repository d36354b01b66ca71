import { compose, eigen, orthonormalize } from "../../compute/linalg/decompose.js";
import {
  add,
  apply,
  dot,
  dotRows,
  fromRows,
  type Matrix,
  meanRow,
  pickRows,
  product,
  stack,
} from "../../compute/linalg/matrix.js";
import type { Background } from "../background/background.js";
import { inverseCorrelation, inversePowers, rankOf } from "../background/inverse.js";
import { abundanceOf } from "./abundance.js";
import { type DirectDetector, direct, type Material } from "./detector.js";

const MOST_BACKGROUND_AXES = 20;

/** Scores by a filter on the pixel as it is, which gives the target 1. */
function linear(background: Background, { spectra }: Material, filter: Float64Array): DirectDetector {
  const { mean } = background;
  const origin = new Float64Array(mean.length);
  const [base, own] = [dot(filter, mean), dot(filter, meanRow(spectra))];
  return direct({
    origin,
    projections: fromRows([filter]),
    squaredNorm: null,
    formula: { name: "projection" },
    abundance: abundanceOf(spectra, mean, origin, background.inverseCovariance.weigh),
    calibration: own > base ? { sure: (base + own) / 2, caution: 1 } : {},
  });
}

/**
 * Orthogonal subspace projection: what is left of the target's mean spectrum outside the rejected spectra and the
 * scene's leading components. It takes as many of those as let the least of the scene through.
 */
export function osp(background: Background, material: Material): DirectDetector {
  const { pixels, correlation, correlationAxes: axes } = background;
  const leading = (count: number): Matrix => pickRows(axes.vectors, [...new Array(count).keys()]);
  const within = (rows: Matrix, basis: Matrix): Matrix => product(dotRows(rows, basis), basis);
  // Outside the scene's span a filter lets nothing through, the target included.
  const span = leading(rankOf(axes.values, pixels));
  const [target, rejected] = [fromRows([meanRow(material.spectra)]), material.rejected].map((rows) =>
    within(rows, span),
  );
  let best = { filter: new Float64Array(target.columns) as Float64Array, energy: Number.POSITIVE_INFINITY };
  for (let count = 0; count <= Math.min(MOST_BACKGROUND_AXES, span.rows / 2); count++) {
    const unwanted = orthonormalize(stack(rejected, leading(count)));
    const left = add(target, within(target, unwanted), -1).data;
    const gain = dot(left, left);
    // What is left of a target inside the subspace is rounding.
    if (gain <= 1e-8 * dot(target.data, target.data)) break;
    const filter = left.map((value) => value / gain);
    const energy = dot(apply(correlation, filter), filter);
    if (energy < best.energy) best = { filter, energy };
  }
  return linear(background, material, best.filter);
}

/** The target-constrained interference-minimized filter: CEM that gives each target spectrum 1, and each rejected 0. */
export function tcimf(background: Background, material: Material): DirectDetector {
  const { spectra, rejected } = material;
  const constrained: Matrix = stack(spectra, rejected);
  const weighted = inverseCorrelation(background)(constrained);
  const { values, vectors } = eigen(dotRows(weighted, constrained));
  const gains = values.map((_, i) => Number(i < spectra.rows));
  const multipliers = apply(compose(vectors, inversePowers(values, 1)), gains);
  return linear(background, material, product(fromRows([multipliers]), weighted).data);
}
