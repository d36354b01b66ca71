import type { Matrix } from "../compute/matrix.js";
import { codingOf } from "../compute/sparse-code.js";
import type { Scorer } from "../demix/detector.js";
import { startingMetric } from "../demix/metric.js";
import { demixingRows, type Fit, metricOfFit, solveScene } from "../demix/scene-solver.js";
import { countOf, type Frame } from "../demix/sums.js";
import { spooledCandidates } from "./candidates.js";
import { Framing } from "./framing.js";
import type { Gathered, Gathering, Test } from "./gatherer.js";
import { detectorOf, type Model } from "./model.js";
import { type Scoring, scoringOf } from "./scoring.js";
import type { Pool } from "./survey.js";
import type { Engine } from "./tasks.js";

/** Scoring solves each pixel once, from zero, so it can afford to be exact. */
const CODING_TOLERANCE = 1e-6;
/** Strays are taken from this share of lambda, so that the next fit is unlikely to make more. */
const STRAY_MARGIN = 0.93;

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
      new Framing(sums, targets[i].bands, problem.origin),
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

/** A model's target, ready to score panels of one frame. */
export interface Ready {
  readonly scoring: Scoring;
  readonly calibration: Scorer["calibration"];
  readonly nu: number | null;
  /** What its coefficients multiply. */
  readonly spectra: Matrix;
  /** A pixel that passes one of these is active, or has a say in the automatic lambda. */
  readonly tests: readonly Test[];
}

export function readyTargets({ sums, settings, targets, fits }: Model, frame: Frame): Ready[] {
  const roots = new Map<Matrix, Matrix>();
  return targets.map((target, i) => {
    const [detector, fit] = [detectorOf(sums, target, settings), fits[i] as Fit];
    if (!detector.problem) {
      const scorer = detector.scorer();
      const scoring = scoringOf(scorer, new Framing(frame, target.bands, scorer.origin), null, roots);
      return { scoring, calibration: scorer.calibration, nu: null, spectra: target.spectra, tests: [] };
    }
    const { problem } = detector;
    const { origin, nu, penalty, spectra } = problem;
    const [framing, metric] = [new Framing(frame, target.bands, origin), metricOfFit(problem, fit)];
    const [scorer, { rows, h }] = [detector.scorer(metric), demixingRows(problem, metric)];
    const scoring = scoringOf(
      scorer,
      framing,
      { rows, coding: codingOf(h, penalty, fit.lambda, CODING_TOLERANCE) },
      roots,
    );
    const atStart = settings.lambda ? [] : [framing.toPanel(demixingRows(problem, startingMetric(problem, nu)).rows)];
    const tests = [scoring.demixing, ...atStart].map((matrix) => ({ rows: matrix, penalty, bar: fit.lambda }));
    return { scoring, calibration: scorer.calibration, nu, spectra, tests };
  });
}

/** A search, during some read, for the pixels that the fit missed. */
export class StraySearch {
  readonly gatherings: Gathering[] = [];
  private readonly targets: number[] = [];

  /** `pools` has each target's candidates in the scene to be read; the files that it makes are named from `prefix`. */
  constructor(
    ready: readonly Ready[],
    private readonly pools: readonly Pool[],
    prefix: string,
  ) {
    for (const [i, { members }] of pools.entries()) {
      if (!members) continue;
      this.targets.push(i);
      this.gatherings.push({ tests: ready[i].tests, margin: STRAY_MARGIN, members, prefix: `${prefix}-${i}` });
    }
  }

  /** From each lane's results: how many strays there were, and the pools with them and their like added. */
  outcome(results: readonly { readonly gathered: readonly Gathered[] }[]): { strays: number; pools: Pool[] } {
    const pools = this.pools.map((pool, i) => {
      const found = results.flatMap(({ gathered }) => gathered[this.targets.indexOf(i)]?.spool ?? []);
      return { ...pool, spools: [...pool.spools, ...found] };
    });
    return { strays: results.flatMap(({ gathered }) => gathered).reduce((sum, { passed }) => sum + passed, 0), pools };
  }
}
