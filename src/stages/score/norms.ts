import type { Backend, Multiplier, RoughNorms } from "../../compute/backend.js";
import { differing } from "../../compute/kernels/pixel-norms.js";
import { type Matrix, rowOf, stack, zeros } from "../../compute/linalg/matrix.js";
import { appendColumns, createPanel, type Panel } from "../../compute/panel.js";
import type { SquaredNorm } from "../../demix/detectors/detector.js";

/** The most that a rough norm may move a score; of a score over 1, this share of it. */
const TOLERANCE = 3e-4;
/** Rough norms stop paying once this share of the pixels is redone, after about a panel's grace. */
const MOST_REDONE = 0.3;
const GRACE_PIXELS = 1000;
/** So few pixels cost as much to redo as one. */
const LEAST_REDONE = 16;

/** Fills `scores` for the latest panel, from these squared norms. */
export type Evaluate = (squaredNorms: Float32Array, scores: Float32Array) => void;

/** One product for all the norms: each triangle once, then each target's few corrections. */
function productOf(norms: readonly SquaredNorm[]): [matrix: Matrix, weights: Matrix] {
  const parts = [...new Set(norms.map(({ root }) => root)), ...norms.flatMap((norm) => norm.corrections?.rows ?? [])];
  const matrix = stack(...parts);
  const firstRow = (part: Matrix): number =>
    parts.slice(0, parts.indexOf(part)).reduce((sum, { rows }) => sum + rows, 0);
  const weights = zeros(norms.length, matrix.rows);
  for (const [form, { root, corrections }] of norms.entries()) {
    rowOf(weights, form).fill(1, firstRow(root), firstRow(root) + root.rows);
    if (corrections) rowOf(weights, form).set(corrections.weights, firstRow(corrections.rows));
  }
  return [matrix, weights];
}

function isSame(a: SquaredNorm, b: SquaredNorm): boolean {
  return a.root === b.root && a.corrections === b.corrections;
}

function addInto(sums: Float32Array, a: Float32Array, b: Float32Array, count: number): void {
  for (let i = 0; i < count; i++) sums[i] = a[i] + b[i];
}

/**
 * The targets' squared norms, which are most of the cost of scoring. Where the backend can, it works them out roughly
 * first, and then exactly for those pixels whose scores the difference could move.
 */
export class Norms {
  private readonly exact: Multiplier | null = null;
  private rough: RoughNorms | null = null;
  /** Each target's row of `values`. */
  private readonly forms: readonly number[];
  private readonly values: Panel;
  private readonly slack: Float32Array;
  private readonly shifted: Float32Array;
  private readonly shiftedScores: Float32Array;
  private readonly doubtful: Int32Array;
  private readonly redone: Panel;
  private chosen: Panel | null = null;
  /** How many more pixels may be redone. */
  private credit: number = GRACE_PIXELS;

  constructor(backend: Backend, norms: readonly (SquaredNorm | null)[], mayRound: boolean) {
    const given = norms.filter((norm) => norm !== null);
    const distinct = given.filter((norm, i) => given.findIndex((other) => isSame(norm, other)) === i);
    this.forms = norms.map((norm) => distinct.findIndex((other) => norm && isSame(norm, other)));
    [this.values, this.redone] = [0, 1].map(() => createPanel(distinct.length, backend.panelPixels));
    const { stride } = this.values;
    [this.slack, this.shifted, this.shiftedScores] = [0, 1, 2].map(() => new Float32Array(stride));
    this.doubtful = new Int32Array(stride);
    if (distinct.length === 0) return;
    const product = productOf(distinct);
    this.exact = backend.multiplier(...product);
    if (mayRound) this.rough = backend.roughNorms?.(...product, stride) ?? null;
  }

  /** Call for each panel, before `score`. */
  apply(panel: Panel): void {
    if (this.credit < 0) this.rough = null;
    this.credit += MOST_REDONE * panel.count;
    if (this.rough) this.rough.apply(panel, this.values, this.slack);
    else this.exact?.apply(panel, this.values);
  }

  /** Fills `scores` by `evaluate`, from norms of the target that are exact enough for it. */
  score(panel: Panel, target: number, evaluate: Evaluate, scores: Float32Array): void {
    const { values, slack, shifted, shiftedScores, doubtful } = this;
    const norms = values.data.subarray(Math.max(0, this.forms[target]) * values.stride);
    evaluate(norms, scores);
    if (!this.rough || this.forms[target] < 0) return;
    addInto(shifted, norms, slack, panel.count);
    evaluate(shifted, shiftedScores);
    const pixels = differing(scores.subarray(0, panel.count), shiftedScores, TOLERANCE, doubtful);
    if (pixels.length === 0) return;
    this.redo(panel, pixels);
    evaluate(norms, scores);
  }

  dispose(): void {
    this.exact?.dispose();
  }

  private redo(panel: Panel, pixels: Int32Array): void {
    const { values, redone, slack } = this;
    this.chosen ??= createPanel(panel.rows, panel.stride);
    this.chosen.count = 0;
    appendColumns(panel, pixels, this.chosen);
    this.exact?.apply(this.chosen, redone);
    for (let i = 0; i < pixels.length; i++) {
      slack[pixels[i]] = 0;
      for (let at = 0; at < values.data.length; at += values.stride) values.data[at + pixels[i]] = redone.data[at + i];
    }
    this.credit -= Math.max(pixels.length, LEAST_REDONE);
  }
}
