import type { Backend } from "../../compute/backend.js";
import { clipToShares, dualNorms } from "../../compute/kernels/pixel-norms.js";
import { type Coding, sparseCode } from "../../compute/kernels/sparse-code.js";
import { fromRows, type Matrix, zeros } from "../../compute/linalg/matrix.js";
import { createPanel, type Panel } from "../../compute/panel.js";
import type { Scorer, SquaredNorm } from "../../demix/detectors/detector.js";
import type { Formula } from "../../demix/detectors/formulas.js";
import { applyFormula } from "../../demix/detectors/formulas.js";
import { type Rejection, reject } from "../../demix/detectors/rejection.js";
import type { BandMapping } from "../../engine/band-mapping.js";
import { StackedProduct } from "../../engine/stacked-product.js";
import { Norms } from "./norms.js";

/** A Scorer whose matrices multiply panels. Plain data. */
export interface PanelDetector extends Pick<Scorer, "projections" | "squaredNorm" | "formula"> {
  readonly rejection: Rejection;
  /** One row, or none. */
  readonly abundance: Matrix;
  /** The rows that give b; none for a detector that does not demix. */
  readonly demixing: Matrix;
  readonly coding: Coding | null;
}

/** `roots` keeps the triangles that are framed already, so that targets go on sharing them. */
export function panelDetectorOf(
  scorer: Scorer,
  mapping: BandMapping,
  demixing: { rows: Matrix; coding: Coding } | null,
  roots: Map<Matrix, Matrix> = new Map(),
): PanelDetector {
  const { origin, formula } = scorer;
  const none = zeros(0, origin.length);
  const abundance = mapping.toPanel(scorer.abundance ? fromRows([scorer.abundance.row]) : none);
  if (scorer.abundance) abundance.data[abundance.columns - 1] += scorer.abundance.offset;
  const frameNorm = ({ root, corrections }: SquaredNorm): SquaredNorm => {
    const framed = roots.get(root) ?? mapping.toPanel(root);
    roots.set(root, framed);
    return { root: framed, corrections: corrections && { ...corrections, rows: mapping.toPanel(corrections.rows) } };
  };
  return {
    formula,
    abundance,
    rejection: { rows: mapping.toPanel(scorer.rejection?.rows ?? none), overlaps: scorer.rejection?.overlaps ?? [] },
    projections: mapping.toPanel(scorer.projections),
    squaredNorm: scorer.squaredNorm && frameNorm(scorer.squaredNorm),
    demixing: mapping.toPanel(demixing?.rows ?? none),
    coding: demixing?.coding ?? null,
  };
}

/** Not the plain cosines: near 1, where the spectral angle ranks its pixels, the least change matters. */
const BEAR_ROUNDING: readonly Formula["name"][] = ["overResidual", "atomCosines"];

/** One target's results for the latest panel. */
export interface PanelScores {
  readonly scores: Float32Array;
  /** From 0 to 1. */
  readonly abundance: Float32Array;
  coefficients(): Panel;
}

/** Scores panels for all targets at once. */
export class PanelScorer {
  readonly bank: StackedProduct;
  private readonly norms: Norms;
  private readonly scores: Float32Array;
  private readonly codes: Panel[];

  /** The bank also multiplies by `more`, for the caller. */
  constructor(
    private readonly backend: Backend,
    private readonly detectors: readonly PanelDetector[],
    more: readonly Matrix[] = [],
  ) {
    const rows = detectors.flatMap(({ demixing, projections, abundance, rejection }) => [
      demixing,
      projections,
      abundance,
      rejection.rows,
    ]);
    this.bank = new StackedProduct(backend, [...rows, ...more]);
    this.norms = new Norms(
      backend,
      detectors.map(({ squaredNorm }) => squaredNorm),
      detectors.every(({ formula }) => BEAR_ROUNDING.includes(formula.name)),
    );
    this.scores = createPanel(1, backend.panelPixels).data;
    this.codes = detectors.map(({ demixing }) => createPanel(demixing.rows, backend.panelPixels));
  }

  /** `use` gets each target's results in turn, which are good until it returns. `solved` has each one's S, if known. */
  score(panel: Panel, use: (target: number, results: PanelScores) => void, solved?: readonly Panel[]): void {
    const { bank, scores, norms } = this;
    const { count } = panel;
    bank.apply(panel);
    norms.apply(panel);
    for (const [target, { demixing, projections, abundance, coding, formula }] of this.detectors.entries()) {
      const [b, s] = [bank.productOf(demixing), this.codes[target]];
      s.count = 0;
      const coefficients = (): Panel => {
        if (solved) return solved[target];
        if (!coding || s.count > 0) return s;
        s.data.fill(0);
        sparseCode(this.backend.machine, coding, b, s);
        return s;
      };
      const pressure = (): Float32Array =>
        coding ? dualNorms(coding.penalty, b, 1 / coding.lambda) : new Float32Array(count);
      const terms = { count, b, projections: bank.productOf(projections), pressure, coefficients };
      norms.score(panel, target, (squaredNorms, to) => applyFormula(formula, { ...terms, squaredNorms }, to), scores);
      const { rows, overlaps } = this.detectors[target].rejection;
      if (overlaps.length > 0) reject(overlaps, bank.productOf(rows), count, scores);
      use(target, { scores, abundance: clipToShares(bank.productOf(abundance).data), coefficients });
    }
  }

  dispose(): void {
    this.bank.dispose();
    this.norms.dispose();
  }
}
