import { nthLargest } from "../../compute/kernels/pixel-norms.js";
import { type Coding, type CodingReport, codingOf, type Penalty } from "../../compute/kernels/sparse-code.js";
import { add, dot, dotRows, type Matrix, norm, product, scaleColumns, zeros } from "../../compute/linalg/matrix.js";
import { Anderson } from "./anderson.js";
import { applyMetric, type CodeSums, type Metric, metricAt, startingMetric } from "./metric.js";
import { objectiveOf, optimalityOf } from "./optimality.js";
import { normalize, type Problem, toBands } from "./problem.js";

/** Sums over the pixels of one sweep. */
export interface Sweep extends CodingReport {
  /** S (X - origin)', on the problem's bands. */
  readonly cross: Matrix;
  /** S S'. */
  readonly products: Matrix;
}

/** The pixels that may be active, wherever they are kept. `rows` multiply x - origin to give a pixel's b. */
export interface Candidates {
  /** How many pixels the scene has, these included. */
  readonly scenePixels: number;
  /** Lends `use` the dual norm of each one's b, in any order, and gives what it returns. */
  duals<T>(rows: Matrix, penalty: Penalty, use: (duals: Float32Array) => T): Promise<T>;
  /** Solves for each s, starting from that of the sweep before. */
  sweep(rows: Matrix, coding: Coding): Promise<Sweep>;
}

export interface SolverSettings {
  readonly lambda?: number;
  readonly iterations?: number;
  readonly tolerance?: number;
  readonly decay?: number;
  /** The fit of another lambda that these same candidates were last swept for. */
  readonly from?: Fit;
}

/** All that is needed to demix any pixel as the optimum does. */
export interface Fit extends Pick<Sweep, "cross" | "products" | "active" | "size"> {
  readonly lambda: number;
  /** The nu that W is made with: the problem's, or more for a dense S. */
  readonly level: number;
  readonly objective: number;
  /** An upper bound on (objective - optimum) / objective. */
  readonly gap: number;
  readonly sweeps: number;
  readonly converged: boolean;
  /** Whether so many pixels are active that nu had to be lowered by steps. */
  readonly dense: boolean;
  /** W^-1, which follows from the rest. A fit that comes from a file is without it. */
  readonly metric?: Metric;
}

/** Unless lambda is given, it makes this share of the pixels active at S = 0. */
export const ACTIVE_SHARE = 0.01;
/** Past this share, plain alternation stalls. */
const DENSE_SHARE = 0.3;
const DEFAULTS = { iterations: 300, tolerance: 1e-4, decay: 0.8 };
/** A dense S leaves R with singular values that float32 sums cannot tell below this share of the largest. */
const DENSE_FLOOR = 1e-5;
/** Pixels that need more go on in the next sweep, with a better W. */
const CODING_ITERATIONS = 300;
const LOOSEST_CODING = 1e-3;
/** A leap that leaves this many times the change of the sweep before has gone astray. */
const SETBACK = 2;
/** A leap that multiplies H by more has taken R R' to the edge of singular, where every pixel turns active for good. */
const OVERSHOOT = 3;
/** Within this many tolerances, one more sweep is likely to be the last. */
const NEAR = 10;
/** A gap that is near, and has not halved in this many sweeps, is at the floor that float32 sets. */
const PATIENCE = 60;

/** D'W^-1 as rows that multiply x - origin, and H = D'W^-1 D. */
export function demixingRows(problem: Problem, metric: Metric): { rows: Matrix; h: Matrix } {
  const inMetric = applyMetric(metric, problem.atoms);
  return { rows: toBands(problem, inMetric), h: dotRows(inMetric, problem.atoms) };
}

function metricOfSums(problem: Problem, { cross, products }: CodeSums, level: number, dense: boolean): Metric {
  return metricAt(problem, { cross: normalize(problem, cross), products }, level, dense);
}

export function metricOfFit(problem: Problem, fit: Fit): Metric {
  return fit.metric ?? metricOfSums(problem, fit, fit.level, fit.dense);
}

/** The value that `share` of `count` values exceed, interpolated, given the largest of them. It reorders those. */
export function upperQuantile(largest: Float32Array, count: number, share: number): number {
  if (largest.length === 0) return 0;
  const rank = Math.min(largest.length - 1, share * (count - 1));
  const [above, below] = [Math.floor(rank), Math.ceil(rank)].map((whole) => nthLargest(largest, whole));
  return above - (rank % 1) * (above - below);
}

function dualsAtStart<T>(problem: Problem, candidates: Candidates, use: (duals: Float32Array) => T): Promise<T> {
  return candidates.duals(demixingRows(problem, startingMetric(problem, problem.nu)).rows, problem.penalty, use);
}

function lambdaAmong(duals: Float32Array, scenePixels: number, share: number): number {
  return Math.max(upperQuantile(duals, scenePixels, share), 1e-30);
}

/** The lambda that makes this share of the scene's pixels active at S = 0. */
export function lambdaFor(problem: Problem, candidates: Candidates, share: number): Promise<number> {
  return dualsAtStart(problem, candidates, (duals) => lambdaAmong(duals, candidates.scenePixels, share));
}

/** S (M - D S / 2)', on which R R' depends, with its directions weighted as W^-1 weighs them. */
function weighted(problem: Problem, cross: Matrix, products: Matrix): Float64Array {
  const withResidual = add(normalize(problem, cross), product(products, problem.atoms), -0.5);
  return scaleColumns(withResidual, startingMetric(problem, problem.nu).diagonal).data;
}

function unflatten(values: Float64Array, { cross, products }: CodeSums): CodeSums {
  const { length } = cross.data;
  return {
    cross: { ...cross, data: values.subarray(0, length) },
    products: { ...products, data: values.subarray(length) },
  };
}

/**
 * Solves  minimise |L|_* + lambda |S| + |M - L - D S|_F^2 / (2 nu)  for a whole scene. With L eliminated the problem
 * is jointly convex in S and a bands x bands matrix W, and pixels are independent given W; so it alternates the two.
 */
export async function solveScene(
  problem: Problem,
  candidates: Candidates,
  settings: SolverSettings = {},
  onSweep: (fraction: number) => void = () => {},
): Promise<Fit> {
  const { iterations = DEFAULTS.iterations, tolerance = DEFAULTS.tolerance, decay = DEFAULTS.decay } = settings;
  const { from: start } = settings;
  const { nu, penalty, atoms } = problem;
  const { lambda, dense } = await dualsAtStart(problem, candidates, (duals) => {
    const chosen = settings.lambda ?? lambdaAmong(duals, candidates.scenePixels, ACTIVE_SHARE);
    const many = Math.ceil(DENSE_SHARE * candidates.scenePixels);
    const isDense = many <= duals.length && nthLargest(duals, many - 1) > chosen;
    return { lambda: chosen, dense: isDense || Boolean(start?.dense) };
  });

  const largest = Math.max(...problem.sigma);
  const floor = dense ? Math.max(nu, DENSE_FLOOR * largest) : nu;
  const none = { cross: zeros(atoms.rows, problem.origin.length), products: zeros(atoms.rows, atoms.rows) };
  const anderson = new Anderson();
  let level = dense && iterations > 1 ? Math.max(floor, decay * largest) : floor;
  let last: CodeSums & { size: number } = start ?? { ...none, size: 0 };
  /** The sums that the metric is made from: the last sweep's, or a leap beyond them. */
  let at: CodeSums = last;
  let metric = start ? metricOfSums(problem, start, level, dense) : startingMetric(problem, level);
  let [change, objective, bound] = [1, Number.POSITIVE_INFINITY, 0];
  let halved = { gap: Number.POSITIVE_INFINITY, sweeps: 0 };
  for (let sweeps = 1; ; sweeps++) {
    const { rows, h } = demixingRows(problem, metric);
    const codingTolerance = Math.max(Math.min(LOOSEST_CODING, change / 300), tolerance / 30, 1e-7);
    const next = await candidates.sweep(rows, codingOf(h, penalty, lambda, codingTolerance, CODING_ITERATIONS));
    const residual = weighted(problem, add(next.cross, at.cross, -1), add(next.products, at.products, -1));
    const [changeBefore, objectiveBefore, hasLeapt] = [change, objective, at !== last];
    change = level === floor ? norm(residual) / (norm(weighted(problem, next.cross, next.products)) || 1) : 1;
    if (!hasLeapt) {
      // A sweep's first step measures how far the S before it is from the optimum, so that S is the one to report.
      const { cross, products, size } = last;
      const standing = { sumOver: metric.sumOver, lambda, size, violation: next.violation };
      const withForeground = dot(rows.data, cross.data) - dot(h.data, products.data);
      // The optimum falls as nu rises, so a bound at any level holds at nu.
      const atLevel = optimalityOf({ ...standing, withForeground, nu: level });
      bound = Math.max(bound, atLevel.objective * (1 - atLevel.gap));
      objective = objectiveOf({ ...standing, nu });
      const gap = Math.max(0, 1 - bound / objective);
      if (gap < halved.gap / 2) halved = { gap, sweeps };
      // Rounding can keep the gap, which the one worst pixel decides, above the tolerance for ever.
      const hasSettled = dense
        ? objectiveBefore - objective <= (tolerance / 10) * objective
        : change <= tolerance / 100 || (gap <= NEAR * tolerance && sweeps > halved.sweeps + PATIENCE);
      const converged = level === floor && (gap <= tolerance || hasSettled);
      if (converged || sweeps >= iterations) {
        const outcome = { active: next.active, objective, gap, sweeps, converged };
        return { cross, products, size, lambda, level, dense, metric, ...outcome };
      }
    }
    if (dense || (hasLeapt && !(change < SETBACK * changeBefore))) anderson.forget();
    const leap = anderson.next(Float64Array.from([...next.cross.data, ...next.products.data]), residual);
    // Only a plain step can be assessed, so one is taken when the end seems near.
    const isLast = sweeps + 1 >= iterations;
    const isNear = hasLeapt && (next.violation / lambda - 1 <= NEAR * tolerance || change <= tolerance / 100);
    last = next;
    at = leap && !isLast && !isNear ? unflatten(leap, next) : next;
    level = isLast ? floor : Math.max(floor, decay * level);
    metric = metricOfSums(problem, at, level, dense);
    if (at !== next && !(norm(demixingRows(problem, metric).h.data) < OVERSHOOT * norm(h.data))) {
      at = next;
      metric = metricOfSums(problem, at, level, dense);
    }
    onSweep(Math.min(1, Math.max(0, Math.log(change) / Math.log(tolerance || 1e-9))));
  }
}
