import type { Backend } from "../../compute/backend.js";
import type { Iterates } from "../../compute/iterates.js";
import type { Arena } from "../../compute/kernels/arena.js";
import { PanelIterates } from "../../compute/kernels/panel-iterates.js";
import type { Penalty } from "../../compute/kernels/sparse-code.js";
import { compose, eigen, singularPairs } from "../../compute/linalg/decompose.js";
import { dotRows, type Matrix, product, transpose, zeros } from "../../compute/linalg/matrix.js";
import type { Panel } from "../../compute/panel.js";
import { measureResidual, type Residual } from "./apg-residual.js";

/** Hears what share of the work seems done. It may throw, to stop the solver. */
type IterationWatcher = (fraction: number) => Promise<void>;

export interface ApgSettings {
  readonly iterations: number;
  /** Of the change in S over one iteration, as a share of S, once nu is at its floor. */
  readonly tolerance: number;
  readonly decay: number;
}

/** The decay is the paper's. It names no tolerance and no number of iterations. */
export const APG_DEFAULTS: ApgSettings = { iterations: 1000, tolerance: 1e-4, decay: 0.95 };

export interface ApgProblem extends ApgSettings {
  /** M is `transform` times these panels, which share one stride and hold at least one pixel each. */
  readonly pixels: readonly Panel[];
  readonly transform: Matrix;
  /** D', with an atom of unit norm in each row. */
  readonly atoms: Matrix;
  readonly penalty: Penalty;
  readonly lambda: number;
  readonly nu: number;
}

export interface ApgSolution {
  /** S, as a panel for each panel of pixels. L is what M - DS leaves. */
  readonly coefficients: readonly Panel[];
  readonly residual: Residual;
  readonly iterations: number;
  readonly converged: boolean;
}

/** The matrix that takes from G what thresholding its singular values by `cut` takes, from G G' alone. */
function clipOf(gram: Matrix, cut: number): Matrix {
  const { sigma, vectors } = singularPairs(gram);
  return compose(
    vectors,
    sigma.map((value) => Math.min(1, cut / value)),
  );
}

/** A guess, since the end is not known: it tends to come when nu has been at its floor half as long as it fell. */
function expectedIterations({ nu, decay, iterations }: ApgProblem, top: number): number {
  return Math.min(iterations, 1 + (1.5 * Math.log(nu / top)) / Math.log(decay));
}

async function iterate(
  iterates: Iterates,
  problem: ApgProblem,
  step: number,
  top: number,
  onIteration?: IterationWatcher,
): Promise<Pick<ApgSolution, "iterations" | "converged">> {
  const { transform, lambda, nu, tolerance, decay } = problem;
  let clip = zeros(transform.rows, transform.rows);
  let [level, earlierT, t] = [top, 1, 1];
  for (let iterations = 1; ; iterations++) {
    const gram = iterates.advance(clip, (earlierT - 1) / t, level * lambda * step);
    const [velocity, size] = level === nu ? iterates.squares() : [Number.POSITIVE_INFINITY, 1];
    const converged = size === 0 || velocity <= tolerance ** 2 * size;
    const isLast = converged || iterations >= problem.iterations;
    await onIteration?.(isLast ? 1 : Math.min(1, iterations / expectedIterations(problem, top)));
    if (isLast) return { iterations, converged };
    clip = clipOf(gram, level * step);
    [earlierT, t] = [t, (1 + Math.sqrt(1 + 4 * t * t)) / 2];
    level = Math.max(decay * level, nu);
  }
}

/**
 * The paper's Algorithm 1:  minimise nu |L|_* + nu lambda |S| + |M - L - DS|^2 / 2  by accelerated proximal
 * gradient, while nu falls from |M| to its floor.
 *
 * It runs in the basis of M's singular vectors, which changes neither norm. There each row has its own
 * magnitude, so a float32 Gram matrix keeps the small singular values that it would lose among the bands.
 */
export async function solveApg(
  backend: Backend,
  problem: ApgProblem,
  arena: Arena,
  onIteration?: IterationWatcher,
): Promise<ApgSolution> {
  const { pixels, transform, penalty, lambda, nu } = problem;
  const sum = backend.gram(transform.columns, pixels[0].stride);
  for (const panel of pixels) sum.add(panel);
  const { sigma, vectors: basis } = singularPairs(dotRows(product(transform, sum.total()), transform));
  const atoms = dotRows(problem.atoms, basis);
  const step = 1 / (1 + eigen(dotRows(atoms, atoms)).values[0]);
  const coefficients = pixels.map((panel) => arena.panel(atoms.rows, panel));
  const rotated = { pixels, transform: product(basis, transform), coefficients, atoms, penalty, step };
  const { used } = arena;
  const iterates = backend.iterates?.(rotated) ?? new PanelIterates(backend, rotated, arena);
  try {
    const outcome = await iterate(iterates, problem, step, Math.max(sigma[0], nu), onIteration);
    iterates.finish();
    const residual = measureResidual(backend, rotated, lambda, nu);
    const gram = product(transpose(basis), product(residual.gram, basis));
    return { ...outcome, coefficients, residual: { ...residual, gram } };
  } finally {
    iterates.dispose();
    arena.used = used;
  }
}
