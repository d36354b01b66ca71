import { seededRandom } from "../common/random.js";
import { eigen, orthonormalize, singularPairs } from "../compute/linalg/decompose.js";
import {
  add,
  dot,
  dotRows,
  fromRows,
  identity,
  type Matrix,
  matrixOf,
  norm,
  product,
  rowOf,
  rowsOf,
  scaleRows,
  times,
  transpose,
} from "../compute/linalg/matrix.js";

const MOST_POWER_ITERATIONS = 2000;
const POWER_TOLERANCE = 1e-9;
const NOISE_FACTOR = 2.858;
/** A singular value under this share of the largest cannot be told from a Gram matrix. */
const ROUNDING = 1e-6;

/** What the dictionary and the background's column space decide alone. */
export interface Incoherence {
  /** The least and greatest eigenvalues of D'D. */
  readonly frameBounds: readonly [lower: number, upper: number];
  readonly rank: number;
  /** The largest share of a mixture of atoms that lies outside the background's subspace. */
  readonly betaU: number;
  /** The largest share of one atom that lies inside it. */
  readonly gammaU: number;
}

/** What a theorem says of one sparsity model. Its conditions are sufficient, and far from necessary. */
export interface Guarantee {
  /** The non-zero entries of S, or its non-zero columns. */
  readonly sparsity: number;
  readonly sparsityBound: number;
  readonly mu: number;
  readonly xi: number;
  /** The lower end is infinite where its formula has no meaning. The interval may be empty. */
  readonly lambdaInterval: readonly [lower: number, upper: number];
  /** Whether every condition holds, so that any lambda in the interval recovers the parts. */
  readonly holds: boolean;
}

export interface Theory extends Incoherence {
  /** The largest share of the background's row space that one pixel takes. */
  readonly gammaV: number;
  /** Theorem 1. */
  readonly entry: Guarantee;
  /** Theorem 3. */
  readonly column: Guarantee;
}

const largest = (values: ArrayLike<number>): number => Array.from(values).reduce((a, b) => Math.max(a, b), 0);
const toShare = (value: number): number => Math.min(1, Math.max(0, value));

/**
 * How many of these falling singular values stand clear of the noise, whose level is taken from their median.
 * The factor is Gavish and Donoho's for a square matrix, the most cautious of theirs.
 */
export function rankAboveNoise(sigma: Float64Array): number {
  const floor = Math.max(NOISE_FACTOR * sigma[sigma.length >> 1], ROUNDING * sigma[0]);
  return Math.max(1, sigma.filter((value) => value > floor).length);
}

/** Q'(I - P_U)Q, for orthonormal rows Q' and U'. */
function outsideOf(span: Matrix, subspace: Matrix): Matrix {
  const inside = dotRows(span, subspace);
  return add(identity(span.rows), dotRows(inside, inside), -1);
}

/** `subspace` is U', with orthonormal rows. */
export function incoherenceOf(atoms: Matrix, subspace: Matrix): Incoherence {
  const frame = eigen(dotRows(atoms, atoms)).values;
  const inside = rowsOf(dotRows(atoms, subspace)).map((row, i) => (norm(row) / norm(rowOf(atoms, i))) ** 2);
  return {
    frameBounds: [Math.max(frame[atoms.rows - 1], 0), frame[0]],
    rank: subspace.rows,
    betaU: toShare(eigen(outsideOf(orthonormalize(atoms), subspace)).values[0]),
    gammaU: toShare(largest(inside)),
  };
}

/** Over Z = QH, |P_L Z|^2 is |H|^2 - tr(H' outside H (I - V V')). With H free, the least of the trace factors. */
function columnMu(outside: Matrix, activeV: Matrix): number {
  const alongV = eigen(product(transpose(activeV), activeV)).values[0];
  return Math.sqrt(toShare(1 - eigen(outside).values[outside.rows - 1] * (1 - alongV)));
}

/** The same form by power iteration, with each pixel's column of H held to the span of its own atoms. */
function entryMu(outside: Matrix, activeV: Matrix, spans: readonly Matrix[]): number {
  const confine = (h: Matrix): Matrix =>
    fromRows(spans.map((span, i) => product(dotRows(fromRows([rowOf(h, i)]), span), span).data));
  const random = seededRandom(0);
  let h = confine(matrixOf(spans.length, outside.rows, () => random() - 0.5));
  let squared = 0;
  for (let i = 0; i < MOST_POWER_ITERATIONS; i++) {
    h = times(1 / (norm(h.data) || 1), h);
    const offV = add(h, product(activeV, product(transpose(activeV), h)), -1);
    const next = confine(add(h, product(offV, outside), -1));
    const earlier = squared;
    squared = dot(h.data, next.data);
    if (squared - earlier <= POWER_TOLERANCE) break;
    h = next;
  }
  return Math.sqrt(toShare(squared));
}

interface Measures extends Incoherence, Pick<Guarantee, "sparsity" | "mu" | "xi"> {
  readonly gammaV: number;
  readonly pixels: number;
  readonly atoms: Matrix;
}

/** Both theorems share the interval's upper end. */
function guarantee(measures: Measures, sparsityBound: number, least: number, othersHold: boolean): Guarantee {
  const { frameBounds, rank, sparsity, mu, xi } = measures;
  const most = (Math.sqrt(frameBounds[0]) * (1 - mu) - Math.sqrt(rank * frameBounds[1]) * mu) / Math.sqrt(sparsity);
  const holds = othersHold && sparsity <= sparsityBound && least < most;
  return { sparsity, sparsityBound, mu, xi, lambdaInterval: [least, most], holds };
}

function entryGuarantee(measures: Measures): Guarantee {
  const { frameBounds, rank, gammaU, gammaV, sparsity: s, mu, xi, pixels, atoms } = measures;
  const [lower, upper] = frameBounds;
  const apart = (1 - mu) ** 2;
  const spread = Math.min(s, atoms.rows) + s * gammaV;
  const c = (upper / 2) * ((1 + 2 * gammaU) * spread + 2 * gammaV * Math.min(s, pixels)) - (lower / 2) * spread;
  const constant = c / (lower * apart - c);
  const least = constant >= 0 && constant < 1 ? ((1 + constant) / (1 - constant)) * xi : Number.POSITIVE_INFINITY;
  const othersHold =
    atoms.rows <= atoms.columns && lower * apart <= 1 && gammaU <= (apart - 2 * s * gammaV) / (2 * spread);
  return guarantee(measures, (apart / 2) * (pixels / rank), least, othersHold);
}

function columnGuarantee(measures: Measures): Guarantee {
  const { frameBounds, rank, betaU, gammaV, sparsity: s, mu, xi } = measures;
  const [lower, upper] = frameBounds;
  const constant = (upper * gammaV * betaU) / (lower * (1 - mu) ** 2);
  const least =
    s * constant < 1
      ? (xi + Math.sqrt(rank * s * upper) * mu * constant) / (1 - s * constant)
      : Number.POSITIVE_INFINITY;
  return guarantee(measures, 1 / constant || 0, least, mu < 1);
}

/**
 * The quantities of the paper's sections II and III for M = L + DS. `background` is L' and `coefficients` is S',
 * each with a row for each pixel. The theory wants L of low rank, so it is cut to its leading directions:
 * as many as are `given`, or else as stand clear of the noise.
 */
export function theoryOf(background: Matrix, atoms: Matrix, coefficients: Matrix, given?: number): Theory {
  const { sigma, vectors } = singularPairs(product(transpose(background), background));
  const rank = Math.min(given ?? rankAboveNoise(sigma), sigma.filter((value) => value > ROUNDING * sigma[0]).length);
  const subspace = fromRows(rowsOf(vectors).slice(0, rank));
  const v = dotRows(
    background,
    scaleRows(
      subspace,
      sigma.subarray(0, rank).map((value) => 1 / value),
    ),
  );
  const closeness = rowsOf(dotRows(v, dotRows(atoms, subspace)));

  const span = orthonormalize(atoms);
  const outside = outsideOf(span, subspace);
  const inSpan = rowsOf(dotRows(atoms, span));
  const supports = rowsOf(coefficients).map((codes) => inSpan.filter((_, atom) => codes[atom] !== 0));
  const active = supports.filter((support) => support.length > 0);
  const activeV = fromRows(
    rowsOf(v).filter((_, pixel) => supports[pixel].length > 0),
    rank,
  );
  const spans = active.map((support) => orthonormalize(fromRows(support)));

  const shared = { ...incoherenceOf(atoms, subspace), gammaV: largest(rowsOf(v).map((row) => dot(row, row))) };
  const common = { ...shared, pixels: background.rows, atoms };
  return {
    ...shared,
    entry: entryGuarantee({
      ...common,
      sparsity: active.reduce((sum, support) => sum + support.length, 0),
      mu: active.length > 0 ? entryMu(outside, activeV, spans) : 0,
      xi: largest(closeness.map((row) => largest(row.map(Math.abs)))),
    }),
    column: columnGuarantee({
      ...common,
      sparsity: active.length,
      mu: active.length > 0 ? columnMu(outside, activeV) : 0,
      xi: largest(closeness.map(norm)),
    }),
  };
}
