import type { Backend } from "../../compute/backend.js";
import type { Iterates, IteratesProblem } from "../../compute/iterates.js";
import type { Arena } from "../../compute/kernels/arena.js";
import { PanelIterates } from "../../compute/kernels/panel-iterates.js";
import type { Penalty } from "../../compute/kernels/sparse-code.js";
import { compose, eigen, singularPairs } from "../../compute/linalg/decompose.js";
import { dotRows, identity, type Matrix, product, transpose } from "../../compute/linalg/matrix.js";
import type { Panel } from "../../compute/panel.js";
import { measureResidual, type Residual } from "./apg-residual.js";
import type { Metric } from "./metric.js";

/** Hears what share of the work seems done. It may throw, to stop the solver. */
export type IterationWatcher = (fraction: number) => Promise<void>;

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

/** `transform` and `atoms` are in the basis whose vectors are the rows of `basis`. */
export interface RotatedProblem extends IteratesProblem {
  readonly transform: Matrix;
  readonly basis: Matrix;
}

/** L starts at (1 - clip) (M - DS), and nu at `level`. */
export interface ApgStart {
  readonly clip: Matrix;
  readonly level: number;
}

interface ApgOutcome {
  readonly iterations: number;
  readonly converged: boolean;
}

export interface ApgSolution extends ApgOutcome {
  /** S, as a panel for each panel of pixels. L is what M - DS leaves. */
  readonly coefficients: readonly Panel[];
  readonly residual: Residual;
  /** How many sweeps found the starting point. */
  readonly sweeps: number;
  /** W^-1 of the residual, where the solver has it without another decomposition. */
  readonly metric?: Pick<Metric, "sumOver"> & { readonly inverse: Matrix };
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
  start: ApgStart,
  onIteration?: IterationWatcher,
): Promise<ApgOutcome> {
  const { lambda, nu, tolerance, decay } = problem;
  let { clip, level } = start;
  let [earlierT, t] = [1, 1];
  for (let iterations = 1; ; iterations++) {
    iterates.advance(clip, (earlierT - 1) / t, level * lambda * step);
    const [velocity, size] = level === nu ? iterates.squares() : [Number.POSITIVE_INFINITY, 1];
    const converged = size === 0 || velocity <= tolerance ** 2 * size;
    const isLast = converged || iterations >= problem.iterations;
    await onIteration?.(isLast ? 1 : Math.min(1, iterations / expectedIterations(problem, start.level)));
    if (isLast) return { iterations, converged };
    clip = clipOf(iterates.gram(), level * step);
    [earlierT, t] = [t, (1 + Math.sqrt(1 + 4 * t * t)) / 2];
    level = Math.max(decay * level, nu);
  }
}

/** One over the Lipschitz constant of the gradient. */
export function stepOf(atoms: Matrix): number {
  return 1 / (1 + eigen(dotRows(atoms, atoms)).values[0]);
}

/**
 * The paper's Algorithm 1:  minimise nu |L|_* + nu lambda |S| + |M - L - DS|^2 / 2  by accelerated proximal
 * gradient, while nu falls from the start's level to its floor. S starts and ends in `onPanels.coefficients`.
 */
export async function runAlgorithm1(
  backend: Backend,
  problem: ApgProblem,
  onPanels: IteratesProblem,
  start: ApgStart,
  arena: Arena,
  onIteration?: IterationWatcher,
): Promise<ApgOutcome> {
  const { used } = arena;
  const iterates = backend.iterates?.(onPanels) ?? new PanelIterates(backend, onPanels, arena);
  try {
    const outcome = await iterate(iterates, problem, onPanels.step, start, onIteration);
    iterates.finish();
    return outcome;
  } finally {
    iterates.dispose();
    arena.used = used;
  }
}

export function rotate(problem: ApgProblem, basis: Matrix, coefficients: readonly Panel[]): RotatedProblem {
  const { pixels, penalty } = problem;
  const [transform, atoms] = [product(basis, problem.transform), dotRows(problem.atoms, basis)];
  return { pixels, transform, coefficients, atoms, penalty, step: stepOf(atoms), basis };
}

/** What is known of S, measured from the pixels, and turned back from the singular basis. */
export function residualOf(backend: Backend, { lambda, nu }: ApgProblem, rotated: RotatedProblem): Residual {
  const residual = measureResidual(backend, rotated, lambda, nu);
  return { ...residual, gram: product(transpose(rotated.basis), product(residual.gram, rotated.basis)) };
}

/**
 * Algorithm 1 as the paper starts it: from L = S = 0 and nu = |M|.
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
  const { pixels, transform, nu } = problem;
  const sum = backend.gram(transform.columns, pixels[0].stride);
  for (const panel of pixels) sum.add(panel);
  const { sigma, vectors: basis } = singularPairs(dotRows(product(transform, sum.total()), transform));
  const coefficients = pixels.map((panel) => arena.panel(problem.atoms.rows, panel));
  const rotated = rotate(problem, basis, coefficients);
  const start = { clip: identity(basis.rows), level: Math.max(sigma[0], nu) };
  const outcome = await runAlgorithm1(backend, problem, rotated, start, arena, onIteration);
  return { ...outcome, sweeps: 0, coefficients, residual: residualOf(backend, problem, rotated) };
}
