import type { Backend } from "../../compute/backend.js";
import type { Matrix } from "../../compute/linalg/matrix.js";
import { times } from "../../compute/linalg/matrix.js";
import type { DemixingDetector } from "../../demix/detectors/detector.js";
import { startingMetric } from "../../demix/solvers/metric.js";
import { toBands } from "../../demix/solvers/problem.js";
import {
  ACTIVE_SHARE,
  type Candidates,
  demixingRows,
  type Fit,
  lambdaFor,
  solveScene,
} from "../../demix/solvers/scene-solver.js";
import { forKeptPanels } from "../../engine/panel-spool.js";
import { heldCandidates, posedIn } from "../../stages/fit/candidates.js";
import { compileDetectors } from "../../stages/fit/compile.js";
import type { Model, UnfittedModel } from "../../stages/fit/model.js";
import { buildModel } from "../../stages/fit/model.js";
import type { PreparedTarget } from "../../stages/prepare/targets.js";
import { PanelScorer } from "../../stages/score/panel-scorer.js";
import type { LabelledSample } from "./labelled-sample.js";

/** Ranks, which are all that a ROC sees, settle long before the coefficients do. */
const CODING_TOLERANCE = 1e-3;

/** The lambdas that a grid is laid out by. */
export interface Landmarks {
  /** The top of the paper's grid: the largest dual norm of D'M, over |M|. */
  readonly paperTop: number;
  /** What `detect` takes when it is given none. */
  readonly automatic: number;
  /** The least at which S = 0. */
  readonly empty: number;
}

/** Each pixel counts `weight` times, so that lambda, nu and the objective are the scene's and not the sample's. */
function weighted(candidates: Candidates, weight: number): Candidates {
  return {
    ...candidates,
    async sweep(rows, coding) {
      const sweep = await candidates.sweep(rows, coding);
      const [cross, products] = [sweep.cross, sweep.products].map((a) => times(weight, a));
      return { ...sweep, cross, products, size: weight * sweep.size };
    },
  };
}

/** One target's problem on a sample, solved at one lambda after another, each time from where the last ended. */
export class LambdaPath {
  private readonly model: UnfittedModel;
  private readonly problem: DemixingDetector["problem"];
  private readonly candidates: Candidates;
  private last?: Fit;

  constructor(
    private readonly backend: Backend,
    private readonly sample: LabelledSample,
    target: PreparedTarget,
    private readonly settings: Model["settings"],
  ) {
    this.model = buildModel({ sums: sample.sums, settings, targets: [target] });
    this.problem = (this.model.detectors[0] as DemixingDetector).problem;
    const [candidates] = heldCandidates(sample.panels, sample.sums, [posedIn(this.model, 0)]);
    this.candidates = weighted(candidates, sample.weight);
  }

  async landmarks(): Promise<Landmarks> {
    const { problem, candidates } = this;
    const { atoms, penalty, sigma, nu } = problem;
    const sorted = (rows: Matrix): Promise<Float32Array> =>
      candidates.duals(rows, penalty, (duals) => duals.toSorted());
    const plain = await sorted(toBands(problem, atoms));
    const atStart = await sorted(demixingRows(problem, startingMetric(problem, nu)).rows);
    return {
      paperTop: plain[plain.length - 1] / Math.max(...sigma),
      automatic: await lambdaFor(problem, candidates, ACTIVE_SHARE),
      empty: atStart[atStart.length - 1],
    };
  }

  async solve(lambda: number, onSweep: () => void): Promise<Fit> {
    this.last = await solveScene(this.problem, this.candidates, { ...this.settings, lambda, from: this.last }, onSweep);
    return this.last;
  }

  /** As `detect` would score them, for each of the sample's labels. */
  scores(fit: Fit): Float32Array {
    const { panels, extras, labels } = this.sample;
    const [{ onPanels }] = compileDetectors({ ...this.model, fits: [fit] });
    const coding = onPanels.coding && { ...onPanels.coding, tolerance: CODING_TOLERANCE };
    const scorer = new PanelScorer(forKeptPanels(this.backend), [{ ...onPanels, coding }]);
    const all = new Float32Array(labels.length);
    let filled = 0;
    for (const panel of [...panels, ...extras]) {
      scorer.score(panel, (_, { scores }) => all.set(scores.subarray(0, panel.count), filled));
      filled += panel.count;
    }
    scorer.dispose();
    return all;
  }
}
