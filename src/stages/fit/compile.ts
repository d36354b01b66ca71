import { codingOf } from "../../compute/kernels/sparse-code.js";
import type { Matrix } from "../../compute/linalg/matrix.js";
import type { Calibration } from "../../demix/detectors/detector.js";
import { startingMetric } from "../../demix/solvers/metric.js";
import { demixingRows, type Fit, metricOfFit } from "../../demix/solvers/scene-solver.js";
import { BandMapping } from "../../engine/band-mapping.js";
import { type PanelDetector, panelDetectorOf } from "../score/panel-scorer.js";
import type { ScreeningRule } from "../survey/screening.js";
import type { Model } from "./model.js";

/** Scoring solves each pixel once, from zero, so it can afford to be exact. */
const CODING_TOLERANCE = 1e-6;

/** A fitted target as the matrices that multiply the model's panels. */
export interface CompiledDetector {
  readonly onPanels: PanelDetector;
  readonly calibration: Calibration;
  /** What its coefficients multiply. */
  readonly spectra: Matrix;
  /** A pixel that passes one of these is active, or has a say in the automatic lambda. */
  readonly rules: readonly ScreeningRule[];
}

export function compileDetectors({ sums, settings, targets, detectors, fits }: Model): CompiledDetector[] {
  const roots = new Map<Matrix, Matrix>();
  return targets.map((target, i) => {
    const [detector, fit] = [detectors[i], fits[i] as Fit];
    if (!detector.problem) {
      const scorer = detector.scorer();
      const onPanels = panelDetectorOf(scorer, new BandMapping(sums, target.bands, scorer.origin), null, roots);
      return { onPanels, calibration: scorer.calibration, spectra: target.spectra, rules: [] };
    }
    const { problem } = detector;
    const { origin, nu, penalty, spectra } = problem;
    const [mapping, metric] = [new BandMapping(sums, target.bands, origin), metricOfFit(problem, fit)];
    const [scorer, { rows, h }] = [detector.scorer(metric), demixingRows(problem, metric)];
    const coding = codingOf(h, penalty, fit.lambda, CODING_TOLERANCE);
    const onPanels = panelDetectorOf(scorer, mapping, { rows, coding }, roots);
    const atStart = settings.lambda ? [] : [mapping.toPanel(demixingRows(problem, startingMetric(problem, nu)).rows)];
    const rules = [onPanels.demixing, ...atStart].map((matrix) => ({ rows: matrix, penalty, threshold: fit.lambda }));
    return { onPanels, calibration: scorer.calibration, spectra, rules };
  });
}
