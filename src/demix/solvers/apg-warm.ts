// Algorithm 1 from near its end. From zero it spends some 300 iterations lowering nu, each with an eigendecomposition
// and two products of bands x bands x pixels. But a tile's problem is a scene's on fewer pixels, so the scene solver's
// alternation reaches the same optimum in a few cheap sweeps, and that optimum is a fixed point of Algorithm 1.

import type { Backend } from "../../compute/backend.js";
import type { IteratesProblem } from "../../compute/iterates.js";
import type { Arena } from "../../compute/kernels/arena.js";
import { singularPairs } from "../../compute/linalg/decompose.js";
import { add, dot, dotRows, type Matrix, product, times, transpose } from "../../compute/linalg/matrix.js";
import type { Panel } from "../../compute/panel.js";
import type { ApgStart, RotatedProblem } from "./apg.js";
import {
  type ApgProblem,
  type ApgSolution,
  type IterationWatcher,
  residualOf,
  rotate,
  runAlgorithm1,
  stepOf,
} from "./apg.js";
import type { Metric } from "./metric.js";
import { applyMetric, gramChange, metricAt } from "./metric.js";
import { optimalityOf } from "./optimality.js";
import { normalize, type Problem } from "./problem.js";
import type { Fit } from "./scene-solver.js";
import { demixingRows, metricOfFit, solveScene } from "./scene-solver.js";
import { TileCandidates } from "./tile-candidates.js";

/** The share of a tile's work that is done when Algorithm 1 takes over. */
const START_SHARE = 0.7;
/** Real tiles take under 40 sweeps, or about 55 where S is dense. */
const PLAIN_SWEEPS = 150;
/** Enough that preparing the clip for them costs little beside the product. */
const GROUP_PIXELS = 2800;
/**
 * Sweeps may stall short of the optimum where nearly every pixel is active. Past this gap, Algorithm 1 starts with nu
 * at this share of |M|, where its steps are still long enough to move S.
 */
const STALLED = { gap: 0.01, level: 0.02 };

/** M, and M M'. That is summed after the transform, where each row has its own magnitude and float32 keeps the small ones. */
function normalized(backend: Backend, { pixels, transform }: ApgProblem, arena: Arena): [m: Panel[], gram: Matrix] {
  const [normalizer, sum] = [backend.multiplier(transform), backend.gram(transform.rows, pixels[0].stride)];
  const m = pixels.map((panel) => {
    const result = arena.panel(transform.rows, panel);
    normalizer.apply(panel, result);
    sum.add(result);
    return result;
  });
  normalizer.dispose();
  return [m, sum.total()];
}

/** The tile as a scene whose bands are M's rows, and whose normalization only turns them to M's singular vectors. */
function asScene({ atoms: spectra, nu, penalty }: ApgProblem, gram: Matrix): Problem {
  const { sigma, vectors: basis } = singularPairs(gram);
  const [origin, scales] = [sigma.map(() => 0), sigma.map(() => 1)];
  return { origin, basis, scales, sigma, atoms: dotRows(spectra, basis), spectra, nu, penalty };
}

/**
 * Plain sweeps stall where R is singular, as on a tile with no more pixels than bands. There, and wherever else they
 * do, nu is lowered by steps, as the scene solver does for a dense S.
 */
async function alternate(
  scene: Problem,
  tile: TileCandidates,
  { lambda, iterations, tolerance }: ApgProblem,
  onSweep: (fraction: number) => void,
): Promise<Fit> {
  const patience = Math.min(iterations, tile.scenePixels <= scene.sigma.length ? 1 : PLAIN_SWEEPS);
  const plain = await solveScene(scene, tile, { lambda, tolerance, iterations: patience }, onSweep);
  if (plain.converged || plain.sweeps >= iterations) return plain;
  const from = { ...plain, dense: true };
  const fit = await solveScene(
    scene,
    tile,
    { lambda, tolerance, iterations: iterations - plain.sweeps, from },
    onSweep,
  );
  return { ...fit, sweeps: plain.sweeps + fit.sweeps };
}

/** W^-1, on M's rows. */
function inverseOf({ basis }: Problem, metric: Metric): Matrix {
  return product(applyMetric(metric, transpose(basis)), basis);
}

/**
 * Runs Algorithm 1's first iteration, and says whether that met its tolerance. Pixels do not affect one another until
 * the second, so a few panels go at a time, and the iterates take a fraction of their memory.
 */
async function isStill(
  backend: Backend,
  problem: ApgProblem,
  whole: IteratesProblem,
  start: ApgStart,
  arena: Arena,
): Promise<boolean> {
  const panels = Math.ceil(GROUP_PIXELS / backend.panelPixels);
  for (let first = 0; first < whole.pixels.length; first += panels) {
    const [pixels, coefficients] = [whole.pixels, whole.coefficients].map((all) => all.slice(first, first + panels));
    const group = { ...whole, pixels, coefficients };
    if (!(await runAlgorithm1(backend, { ...problem, iterations: 1 }, group, start, arena)).converged) return false;
  }
  return true;
}

/** With few pixels active, R R' and W differ from those at S = 0 by a low rank, and follow from sums over those few. */
function sparseResidual(
  scene: Problem,
  lambda: number,
  gram: Matrix,
  tile: TileCandidates,
): Pick<ApgSolution, "residual" | "metric"> {
  const { spectra, nu, penalty } = scene;
  const { cross, products, size, active } = tile.sums(penalty);
  const metric = metricAt(scene, { cross: normalize(scene, cross), products }, nu);
  const { sumOver } = metric;
  const { rows, h } = demixingRows(scene, metric);
  const withForeground = dot(rows.data, cross.data) - dot(h.data, products.data);
  const violation = tile.violation(rows, h, penalty);
  const optimality = optimalityOf({ sumOver, nu, lambda, size, withForeground, violation });
  return {
    residual: { ...optimality, gram: add(gram, gramChange(spectra, { cross, products })), size, active },
    metric: { sumOver, inverse: inverseOf(scene, metric) },
  };
}

/**
 * A dense S leaves R = M - DS all but singular, in directions that are not M's. So Algorithm 1 goes on in the basis of
 * R's singular vectors. In any other, a float32 Gram matrix gives noise for the least singular values, and S drifts.
 */
async function finishDense(
  backend: Backend,
  problem: ApgProblem,
  swept: RotatedProblem,
  { clip, level }: ApgStart,
  arena: Arena,
  onIteration?: IterationWatcher,
): Promise<Omit<ApgSolution, "coefficients" | "sweeps">> {
  const { vectors: basis } = singularPairs(residualOf(backend, problem, swept).gram);
  const rotated = rotate(problem, basis, swept.coefficients);
  const start = { clip: dotRows(product(basis, clip), basis), level };
  const outcome = await runAlgorithm1(backend, problem, rotated, start, arena, onIteration);
  return { ...outcome, residual: residualOf(backend, problem, rotated) };
}

/** Solves the problem of `solveApg`. `iterations` bounds both the sweeps and the iterations that follow them. */
export async function solveApgWarm(
  backend: Backend,
  problem: ApgProblem,
  arena: Arena,
  onIteration?: IterationWatcher,
): Promise<ApgSolution> {
  const { atoms, penalty, lambda } = problem;
  const coefficients = problem.pixels.map((panel) => arena.panel(atoms.rows, panel));
  const { used } = arena;
  const [pixels, gram] = normalized(backend, problem, arena);
  const scene = asScene(problem, gram);

  let done = 0;
  const tile = new TileCandidates(backend, pixels, coefficients, () => onIteration?.(START_SHARE * done));
  const fit = await alternate(scene, tile, problem, (fraction) => {
    done = Math.max(done, fraction);
  });

  const level = Math.max(fit.level, fit.dense && fit.gap > STALLED.gap ? STALLED.level * scene.sigma[0] : 0);
  const metric = metricOfFit(scene, level === fit.level ? fit : { ...fit, level, metric: undefined });
  // At the optimum M - L - DS = nu W^-1 (M - DS).
  const start = { clip: times(level, inverseOf(scene, metric)), level };
  const watcher = onIteration && ((share: number) => onIteration(START_SHARE + (1 - START_SHARE) * share));
  let outcome: Omit<ApgSolution, "coefficients" | "sweeps">;
  if (fit.dense) {
    // M is made again in another basis, so its memory can be reused.
    arena.used = used;
    outcome = await finishDense(backend, problem, rotate(problem, scene.basis, coefficients), start, arena, watcher);
  } else {
    const onPanels = { pixels, transform: null, coefficients, atoms, penalty, step: stepOf(atoms) };
    const ending =
      level === problem.nu && (await isStill(backend, problem, onPanels, start, arena))
        ? { iterations: 1, converged: true }
        : await runAlgorithm1(backend, problem, onPanels, start, arena, watcher);
    outcome = { ...ending, ...sparseResidual(scene, lambda, gram, tile) };
    arena.used = used;
  }
  // At nu's floor Algorithm 1 takes such short steps that its own test would pass almost anywhere.
  return { ...outcome, coefficients, converged: outcome.converged && fit.converged, sweeps: fit.sweeps };
}
