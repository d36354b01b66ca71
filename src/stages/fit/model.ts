import { Background } from "../../demix/background/background.js";
import type { Sums } from "../../demix/background/sums.js";
import type { Detector, DetectorSettings } from "../../demix/detectors/detector.js";
import { methodOf } from "../../demix/detectors/methods.js";
import { checkRejected } from "../../demix/detectors/rejection.js";
import type { Fit, SolverSettings } from "../../demix/solvers/scene-solver.js";
import type { PreparedTarget } from "../prepare/targets.js";

/** What a model's detectors are made from. Plain data. */
export interface ModelInputs {
  readonly sums: Sums;
  readonly settings: DetectorSettings & SolverSettings;
  readonly targets: readonly PreparedTarget[];
}

export interface UnfittedModel extends ModelInputs {
  /** For each target. Those on the same bands share a background, and so its costly decompositions. */
  readonly backgrounds: readonly Background[];
  readonly detectors: readonly Detector[];
  /** For each target that is a common material, the sums without its pixels, which its detector is made from. */
  readonly rests?: readonly (Sums | null)[];
  /** The fits of those targets that need no solving. */
  readonly settled?: readonly (Fit | null)[];
}

/** All that scoring needs: of one scene, or of a campaign's many. */
export interface Model extends UnfittedModel {
  /** For each target; null where its method solves nothing. */
  readonly fits: readonly (Fit | null)[];
}

export function buildModel({ sums, settings, targets }: ModelInputs): UnfittedModel {
  const byBands = new Map<string, Background>();
  const backgrounds = targets.map(({ bands }) => {
    const background = byBands.get(bands.join()) ?? new Background(sums, bands);
    byBands.set(bands.join(), background);
    return background;
  });
  const detectors = targets.map((target, i) => {
    checkRejected(target);
    return methodOf(settings).create(backgrounds[i], target, settings);
  });
  return { sums, settings, targets, backgrounds, detectors };
}

/** As `buildModel`, but a target that has sums among `rests` gets its background from those. */
export function buildModelOnRests(inputs: ModelInputs, rests: readonly (Sums | null)[]): UnfittedModel {
  const model = buildModel(inputs);
  const own = rests.map((sums, i) => sums && buildModel({ ...inputs, sums, targets: [inputs.targets[i]] }));
  return {
    ...model,
    backgrounds: model.backgrounds.map((background, i) => own[i]?.backgrounds[0] ?? background),
    detectors: model.detectors.map((detector, i) => own[i]?.detectors[0] ?? detector),
  };
}
