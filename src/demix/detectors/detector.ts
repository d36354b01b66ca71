import type { Penalty } from "../../compute/kernels/sparse-code.js";
import { type Matrix, subtractRow } from "../../compute/linalg/matrix.js";
import type { Background } from "../background/background.js";
import type { Metric } from "../solvers/metric.js";
import type { Problem } from "../solvers/problem.js";
import type { Formula } from "./formulas.js";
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

/** What a detector makes of the target's own spectra, to guide the mask's threshold. Empty where it cannot tell. */
export type Calibration = {
  /** A pixel that scores above this counts as target, however many do. */
  readonly sure?: number;
  /** How far from the background's bulk the threshold must stay if it comes down from `sure`; 1 is the least. */
  readonly caution?: number;
  /** The lowest threshold, however clean the scene. */
  readonly least?: number;
  /** Of the scene, where the target was found to be a common material. It then decides the threshold. */
  readonly share?: number;
};

/** How to score a pixel x, from products with y = x - origin. Plain data: it crosses threads. */
export interface Scorer {
  readonly origin: Float64Array;
  readonly projections: Matrix;
  readonly squaredNorm: SquaredNorm | null;
  readonly formula: Formula;
  /** Applied to the formula's score. */
  readonly rejection?: Rejection | null;
  /** Abundance is row . y + offset, clipped to 0..1. */
  readonly abundance: { readonly row: Float64Array; readonly offset: number } | null;
  readonly calibration: Calibration;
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
