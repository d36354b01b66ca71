import { eigen } from "../compute/linalg/decompose.js";
import {
  dotRows,
  type Matrix,
  matrixOf,
  norm,
  rowsOf,
  scaleColumns,
  subtractRow,
  unitRows,
} from "../compute/linalg/matrix.js";
import { normalize } from "../demix/solvers/problem.js";
import { incoherenceOf, rankAboveNoise } from "../demix/theory.js";
import type { UnfittedModel } from "../stages/fit/model.js";
import type { TargetDetails } from "../stages/score/scored-scene.js";
import type { Settings } from "./settings.js";

// Every spectrum lies almost wholly along a scene's first few directions, and any two are nearly parallel, so the
// theory's own figures are extreme in the best of jobs. The warnings measure after whitening, where they are not.

/** Rare materials in the real scenes stand 5 or more deviations off, and the means of common ones under 4. */
const LEAST_SEPARATION = 4;
/** Of the lower frame bound after whitening. Any 64 distinct pixels of one material give over 0.01. */
const LEAST_INDEPENDENCE = 1e-4;

export interface Diagnosis {
  readonly theory: TargetDetails["theory"];
  readonly warnings: readonly string[];
}

/** The part of the paper's theory that the survey's sums decide. Null for a method that the theory is not about. */
export function diagnose(model: UnfittedModel, index: number, asked: Settings): Diagnosis | null {
  if ((model.settings.method ?? "drpca") !== "drpca") return null;
  const [target, { problem }] = [model.targets[index], model.detectors[index]];
  if (!problem) return null;
  const { sigma, scales, atoms, nu } = problem;
  const { mean, pixels } = model.backgrounds[index];
  const weights = sigma.map((value) => Math.sqrt(pixels) / Math.max(value, nu));
  const whiten = (rows: Matrix): Matrix => scaleColumns(rows, weights);
  const separation = Math.max(...rowsOf(whiten(normalize(problem, subtractRow(target.spectra, mean)))).map(norm));
  const whitened = unitRows(whiten(atoms));
  const independence = eigen(dotRows(whitened, whitened)).values[atoms.rows - 1];
  // The problem's coordinates are the scene's singular directions already.
  const rank = rankAboveNoise(sigma.map((value, i) => value / scales[i] || 0));
  const subspace = matrixOf(rank, sigma.length, (i, j) => Number(i === j));

  const warnings: string[] = [];
  if (separation < LEAST_SEPARATION) {
    warnings.push(
      `${target.name}: the target lies almost inside the background's subspace, ${separation.toFixed(1)} standard ` +
        "deviations from the scene's mean. It is common here, or ordinary ground can mimic it: expect false alarms.",
    );
  }
  // Resampled scenes repeat pixels, and copies among the examples harm only the coefficients.
  if (independence < LEAST_INDEPENDENCE && (!target.fromScene || asked.write?.includes("coefficients"))) {
    warnings.push(
      `${target.name}: its ${atoms.rows} atoms are nearly dependent: some are copies or mixtures of the others. ` +
        "The scores hold, but the coefficients are not unique. Use fewer spectra.",
    );
  }
  return { theory: { ...incoherenceOf(atoms, subspace), separation }, warnings };
}
