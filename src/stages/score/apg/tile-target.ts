import type { Backend } from "../../../compute/backend.js";
import type { Arena } from "../../../compute/kernels/arena.js";
import { codingOf } from "../../../compute/kernels/sparse-code.js";
import { add, type Matrix, scaleRows, zeros } from "../../../compute/linalg/matrix.js";
import type { Panel } from "../../../compute/panel.js";
import type { DemixingDetector } from "../../../demix/detectors/detector.js";
import { APG_DEFAULTS, type ApgSettings, type IterationWatcher, solveApg } from "../../../demix/solvers/apg.js";
import { solveApgWarm } from "../../../demix/solvers/apg-warm.js";
import { metricOfGram, metricOfInverse } from "../../../demix/solvers/metric.js";
import { demixingRows } from "../../../demix/solvers/scene-solver.js";
import type { BandMapping } from "../../../engine/band-mapping.js";
import { type PanelDetector, panelDetectorOf } from "../panel-scorer.js";

const STARTS = { warm: solveApgWarm, cold: solveApg };

export interface TileSettings extends ApgSettings {
  readonly start: keyof typeof STARTS;
}

/** Iterations and decay describe the path from zero, so to give either asks for that path. */
export function tileSettings(given: Partial<TileSettings>): TileSettings {
  const { iterations, tolerance = APG_DEFAULTS.tolerance, decay } = given;
  const start = given.start ?? (iterations === undefined && decay === undefined ? "warm" : "cold");
  return { start, tolerance, iterations: iterations ?? APG_DEFAULTS.iterations, decay: decay ?? APG_DEFAULTS.decay };
}

/** Of one target, over some tiles. */
export interface Tally {
  /** R R'. */
  readonly gram: Matrix;
  readonly size: number;
  readonly active: number;
  readonly unconverged: number;
  /** These three are the worst of any tile. */
  readonly gap: number;
  readonly sweeps: number;
  readonly iterations: number;
}

export function addTallies(a: Tally, b: Tally): Tally {
  return {
    gram: add(a.gram, b.gram),
    size: a.size + b.size,
    active: a.active + b.active,
    unconverged: a.unconverged + b.unconverged,
    gap: Math.max(a.gap, b.gap),
    sweeps: Math.max(a.sweeps, b.sweeps),
    iterations: Math.max(a.iterations, b.iterations),
  };
}

export interface DemixedTile {
  /** Scores in the W of the tile's own residual. */
  readonly detector: PanelDetector;
  /** S, for each panel. */
  readonly coefficients: readonly Panel[];
}

/** Solves one target's problem on one tile after another, with the scene's dictionary and normalization. */
export class TileTarget {
  tally: Tally;
  private readonly transform: Matrix;

  constructor(
    private readonly backend: Backend,
    private readonly detector: DemixingDetector,
    private readonly mapping: BandMapping,
    private readonly settings: TileSettings,
  ) {
    const { basis, scales } = detector.problem;
    this.transform = mapping.toPanel(scaleRows(basis, scales));
    const gram = zeros(basis.rows, basis.rows);
    this.tally = { gram, size: 0, active: 0, unconverged: 0, gap: 0, sweeps: 0, iterations: 0 };
  }

  async demix(pixels: Panel[], lambda: number, arena: Arena, onIteration: IterationWatcher): Promise<DemixedTile> {
    const { backend, detector, mapping, settings, transform } = this;
    const { problem } = detector;
    const { atoms, penalty, nu } = problem;
    const onTile = { ...settings, pixels, transform, atoms, penalty, lambda, nu };
    const solution = await STARTS[settings.start](backend, onTile, arena, onIteration);
    const { residual, converged, sweeps, iterations, coefficients, metric: known } = solution;
    this.tally = addTallies(this.tally, { ...residual, sweeps, iterations, unconverged: Number(!converged) });
    const metric = known
      ? metricOfInverse(problem, known.inverse, nu, known.sumOver)
      : metricOfGram(problem, residual.gram, nu);
    const { rows, h } = demixingRows(problem, metric);
    const coding = codingOf(h, penalty, lambda, settings.tolerance);
    return { detector: panelDetectorOf(detector.scorer(metric), mapping, { rows, coding }), coefficients };
  }
}
