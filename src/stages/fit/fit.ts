import { codingOf } from "../../compute/kernels/sparse-code.js";
import type { Matrix } from "../../compute/linalg/matrix.js";
import { countOf, type Frame } from "../../demix/background/sums.js";
import type { Scorer } from "../../demix/detectors/detector.js";
import { startingMetric } from "../../demix/solvers/metric.js";
import { demixingRows, type Fit, metricOfFit, solveScene } from "../../demix/solvers/scene-solver.js";
import { BandMapping } from "../../engine/band-mapping.js";
import { type PanelDetector, panelDetectorOf } from "../score/panel-scorer.js";
import type { Screened, Screening, ScreeningRule } from "../survey/screening.js";
import type { CandidatePool } from "../survey/survey.js";
import type { Engine } from "../tasks.js";
import { spooledCandidates } from "./candidates.js";
import { detectorOf, type Model } from "./model.js";

/** PanelDetector solves each pixel once, from zero, so it can afford to be exact. */
const CODING_TOLERANCE = 1e-6;
/** Violators are taken from this share of lambda, so that the next fit is unlikely to make more. */
const VIOLATOR_MARGIN = 0.93;

/** Solves every target's problem on its candidates. `spools` has each target's files, whose panels are in the sums' frame. */
export async function fitModel(
  engine: Engine,
  model: Omit<Model, "fits">,
  spools: readonly (readonly string[])[],
): Promise<Model> {
  const { sums, settings, targets } = model;
  const progress = targets.map(() => 0);
  const fitTarget = async (i: number): Promise<Fit | null> => {
    const { problem } = detectorOf(sums, targets[i], settings);
    if (!problem) return null;
    const candidates = spooledCandidates(
      engine,
      spools[i],
      new BandMapping(sums, targets[i].bands, problem.origin),
      countOf(sums),
    );
    return solveScene(problem, candidates, settings, (fraction) => {
      progress[i] = Math.max(progress[i], fraction / targets.length);
      engine.watcher.onProgress?.({
        stage: "fit",
        fraction: Math.min(
          1,
          progress.reduce((a, b) => a + b),
        ),
      });
    });
  };
  engine.watcher.onProgress?.({ stage: "fit", fraction: 0 });
  return { ...model, fits: await Promise.all(targets.map((_, i) => fitTarget(i))) };
}

/** A model's target, compiled to score panels of one frame. */
export interface CompiledDetector {
  readonly onPanels: PanelDetector;
  readonly calibration: Scorer["calibration"];
  readonly nu: number | null;
  /** What its coefficients multiply. */
  readonly spectra: Matrix;
  /** A pixel that passes one of these is active, or has a say in the automatic lambda. */
  readonly rules: readonly ScreeningRule[];
}

export function compileDetectors({ sums, settings, targets, fits }: Model, frame: Frame): CompiledDetector[] {
  const roots = new Map<Matrix, Matrix>();
  return targets.map((target, i) => {
    const [detector, fit] = [detectorOf(sums, target, settings), fits[i] as Fit];
    if (!detector.problem) {
      const scorer = detector.scorer();
      const onPanels = panelDetectorOf(scorer, new BandMapping(frame, target.bands, scorer.origin), null, roots);
      return { onPanels, calibration: scorer.calibration, nu: null, spectra: target.spectra, rules: [] };
    }
    const { problem } = detector;
    const { origin, nu, penalty, spectra } = problem;
    const [mapping, metric] = [new BandMapping(frame, target.bands, origin), metricOfFit(problem, fit)];
    const [scorer, { rows, h }] = [detector.scorer(metric), demixingRows(problem, metric)];
    const onPanels = panelDetectorOf(
      scorer,
      mapping,
      { rows, coding: codingOf(h, penalty, fit.lambda, CODING_TOLERANCE) },
      roots,
    );
    const atStart = settings.lambda ? [] : [mapping.toPanel(demixingRows(problem, startingMetric(problem, nu)).rows)];
    const rules = [onPanels.demixing, ...atStart].map((matrix) => ({ rows: matrix, penalty, threshold: fit.lambda }));
    return { onPanels, calibration: scorer.calibration, nu, spectra, rules };
  });
}

/** A search, during some read, for the pixels that the fit missed. */
export class ViolatorSearch {
  readonly screenings: Screening[] = [];
  private readonly targets: number[] = [];

  /** `pools` has each target's candidates in the scene to be read; the files that it makes are named from `prefix`. */
  constructor(
    compiled: readonly CompiledDetector[],
    private readonly pools: readonly CandidatePool[],
    prefix: string,
  ) {
    for (const [i, { members }] of pools.entries()) {
      if (!members) continue;
      this.targets.push(i);
      this.screenings.push({ rules: compiled[i].rules, margin: VIOLATOR_MARGIN, members, prefix: `${prefix}-${i}` });
    }
  }

  /** From each worker's results: how many violators there were, and the pools with them and their like added. */
  outcome(results: readonly { readonly screened: readonly Screened[] }[]): {
    violators: number;
    pools: CandidatePool[];
  } {
    const pools = this.pools.map((pool, i) => {
      const found = results.flatMap(({ screened }) => screened[this.targets.indexOf(i)]?.spool ?? []);
      return { ...pool, spools: [...pool.spools, ...found] };
    });
    return {
      violators: results.flatMap(({ screened }) => screened).reduce((sum, { passed }) => sum + passed, 0),
      pools,
    };
  }
}
