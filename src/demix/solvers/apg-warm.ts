// Algorithm 1 from near its end. From zero it spends some 300 iterations lowering nu, each with an eigendecomposition
// and two products of bands x bands x pixels. But a tile's problem is a scene's on fewer pixels, so the scene solver's
// alternation reaches the same optimum in a few cheap sweeps, and that optimum is a fixed point of Algorithm 1.
import type { Backend } from "../../compute/backend.js";
import type { Arena } from "../../compute/kernels/arena.js";
import { add, dot, dotRows, identity, type Matrix, product, times, transpose } from "../../compute/linalg/matrix.js";
import { createPanel } from "../../compute/panel.js";
import {
  type ApgProblem,
  type ApgSolution,
  type IterationWatcher,
  inSingularBasis,
  type RotatedProblem,
  residualOf,
  runAlgorithm1,
} from "./apg.js";
import { applyMetric, gramChange, metricAt } from "./metric.js";
import { optimalityOf } from "./optimality.js";
import { normalize, type Problem } from "./problem.js";
import { demixingRows, metricOfFit, solveScene } from "./scene-solver.js";
import { TileCandidates } from "./tile-candidates.js";

/** The share of a tile's work that is done when Algorithm 1 takes over. */
const START_SHARE = 0.7;

/** M M'. It is summed after the transform, where each row has its own magnitude and float32 keeps the small ones. */
function gramOf(backend: Backend, { pixels, transform }: ApgProblem): Matrix {
  const m = createPanel(transform.rows, pixels[0].stride);
  const [normalizer, sum] = [backend.multiplier(transform), backend.gram(m.rows, m.stride)];
  for (const panel of pixels) {
    normalizer.apply(panel, m);
    sum.add(m);
  }
  normalizer.dispose();
  return sum.total();
}

/** The tile as a scene whose bands are the panels' rows. */
function asScene({ transform, sigma, atoms, penalty }: RotatedProblem, nu: number): Problem {
  const [origin, scales] = [new Float64Array(transform.columns), sigma.map(() => 1)];
  return { origin, basis: transform, scales, sigma, atoms, spectra: atoms, nu, penalty };
}

/** With few pixels active, R R' and W differ from those at S = 0 by a low rank, and follow from sums over those few. */
function sparseResidual(
  { atoms, lambda, nu }: ApgProblem,
  gram: Matrix,
  basis: Matrix,
  scene: Problem,
  tile: TileCandidates,
): Pick<ApgSolution, "residual" | "metric"> {
  const { cross: onPanels, products, size, active } = tile.sums(scene.penalty);
  const cross = normalize(scene, onPanels);
  const metric = metricAt(scene, { cross, products }, nu);
  const { sumOver } = metric;
  const { rows, h } = demixingRows(scene, metric);
  const withForeground = dot(rows.data, onPanels.data) - dot(h.data, products.data);
  const violation = tile.violation(rows, h, scene.penalty);
  const axes = transpose(basis);
  return {
    residual: {
      gram: add(gram, gramChange(atoms, { cross: product(cross, basis), products })),
      size,
      active,
      ...optimalityOf({ sumOver, nu, lambda, size, withForeground, violation }),
    },
    metric: { sumOver, inverse: dotRows(applyMetric(metric, axes), axes) },
  };
}

/** Solves the problem of `solveApg`. `iterations` bounds both the sweeps and the iterations that follow them. */
export async function solveApgWarm(
  backend: Backend,
  problem: ApgProblem,
  arena: Arena,
  onIteration?: IterationWatcher,
): Promise<ApgSolution> {
  const { pixels, lambda, nu, iterations, tolerance } = problem;
  const gram = gramOf(backend, problem);
  const rotated = inSingularBasis(problem, gram, arena);
  const { coefficients, basis } = rotated;
  const scene = asScene(rotated, nu);

  let done = 0;
  const tile = new TileCandidates(backend, pixels, coefficients, () => onIteration?.(START_SHARE * done));
  const fit = await solveScene(scene, tile, { lambda, iterations, tolerance }, (fraction) => {
    done = Math.max(done, fraction);
  });

  // At the optimum M - L - DS = nu W^-1 (M - DS).
  const clip = times(fit.level, applyMetric(metricOfFit(scene, fit), identity(basis.rows)));
  const watcher = onIteration && ((share: number) => onIteration(START_SHARE + (1 - START_SHARE) * share));
  const outcome = await runAlgorithm1(backend, problem, rotated, { clip, level: fit.level }, arena, watcher);
  return {
    iterations: outcome.iterations,
    // At nu's floor Algorithm 1 takes such short steps that its own test would pass almost anywhere.
    converged: outcome.converged && fit.converged,
    sweeps: fit.sweeps,
    coefficients,
    ...(fit.dense
      ? { residual: residualOf(backend, problem, rotated) }
      : sparseResidual(problem, gram, basis, scene, tile)),
  };
}
