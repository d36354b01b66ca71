import { backgroundOf } from "../../demix/background/background.js";
import type { Sums } from "../../demix/background/sums.js";
import type { Detector, DetectorSettings } from "../../demix/detectors/detector.js";
import { methodOf } from "../../demix/detectors/methods.js";
import { checkRejected } from "../../demix/detectors/rejection.js";
import type { Fit, SolverSettings } from "../../demix/solvers/scene-solver.js";
import type { PreparedTarget } from "../prepare/targets.js";

/** All that scoring needs: of one scene, or of a campaign's many. Plain data. */
export interface Model {
  readonly sums: Sums;
  readonly settings: DetectorSettings & SolverSettings;
  readonly targets: readonly PreparedTarget[];
  /** For each target; null where its method solves nothing. */
  readonly fits: readonly (Fit | null)[];
}

export function detectorOf(sums: Sums, target: PreparedTarget, settings: DetectorSettings): Detector {
  checkRejected(target);
  return methodOf(settings).create(backgroundOf(sums, target.bands), target, settings);
}
