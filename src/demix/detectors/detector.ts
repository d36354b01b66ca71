import type { Penalty } from "../../compute/kernels/sparse-code.js";
import { type Matrix, subtractRow } from "../../compute/linalg/matrix.js";
import type { Background } from "../background/background.js";
import type { Metric } from "../solvers/metric.js";
import type { Problem } from "../solvers/problem.js";
import type { FormulaName } from "./formulas.js";
import type { Rejection } from "./rejection.js";

/** What to look for. Spectra are rows, in the scene's units, on the background's bands. */
export interface Material {
  /** No rows for a method that takes no target. */
  readonly spectra: Matrix;
  /** Learned atoms of unit norm, where a dictionary file has them. */
  readonly atoms: Matrix | null;
  /** What is to score low; it may have no rows. */
  readonly rejected: Matrix;
}

export interface DetectorSettings {
  readonly method?: string;
  readonly preset?: string;
  readonly sparsity?: Penalty["sparsity"];
  readonly nu?: number;
}

/** |root y|^2 + the sum of weights[i] (rows[i] . y)^2. Scorers that share a root pay for it once. */
export interface SquaredNorm {
  readonly root: Matrix;
  readonly corrections?: { readonly rows: Matrix; readonly weights: readonly number[] };
}

/** How to score a pixel x, from products with y = x - origin. Plain data: it crosses threads. */
export interface Scorer {
  readonly origin: Float64Array;
  readonly projections: Matrix;
  readonly squaredNorm: SquaredNorm | null;
  readonly formula: FormulaName;
  readonly constants: readonly number[];
  /** Applied to the formula's score. */
  readonly rejection?: Rejection | null;
  /** Abundance is row . y + offset, clipped to 0..1. */
  readonly abundance: { readonly row: Float64Array; readonly offset: number } | null;
  /** For the mask's threshold. */
  readonly calibration: Readonly<Record<string, number>>;
}

/** A detector that first solves a demixing problem, and scores in the metric that comes of it. */
export interface DemixingDetector {
  readonly problem: Problem;
  scorer(metric: Metric): Scorer;
}

export interface DirectDetector {
  readonly problem: null;
  scorer(): Scorer;
}

export type Detector = DemixingDetector | DirectDetector;

export type DetectorFactory = (background: Background, material: Material, settings: DetectorSettings) => Detector;

export function direct(scorer: Scorer): DirectDetector {
  return { problem: null, scorer: () => scorer };
}

export function measuredFrom(origin: Float64Array, material: Material): Material {
  return {
    ...material,
    spectra: subtractRow(material.spectra, origin),
    rejected: subtractRow(material.rejected, origin),
  };
}
