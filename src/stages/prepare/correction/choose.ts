// Whether a scene is to be corrected to reflectance. A scene in reflectance pays for no more than this.

import { InputError } from "../../../common/errors.js";
import type { Frame } from "../../../demix/background/sums.js";
import { momentsOf } from "../../../demix/background/sums.js";
import type { SceneInfo } from "../../../raster/scene.js";
import type { ReferenceLibrary } from "../../../spectra/reference-library.js";
import { isRadianceScene, looksLikeRadiance } from "../../../spectra/shape.js";
import type { Target } from "../../../spectra/target.js";
import type { SampledScene } from "../pixel-sample.js";
import { type CorrectionSettings, isInSceneUnits } from "./correction.js";

/** What a scene that has no model yet is read for. */
export interface Search {
  /** All that it is compared with. Asked for only if the scene is radiance. */
  targets(): Promise<readonly Target[]>;
  /** What its detections are to be named from. */
  readonly libraries?: readonly ReferenceLibrary[];
  readonly isCampaign?: boolean;
}

/** Null where the sample has no bands to tell by. */
export function judgeSample(
  { wavelengths }: SceneInfo,
  sampled: SampledScene,
): { isRadiance: boolean | null; darkLevel: number } {
  if (!wavelengths || sampled.pilot.panels.length === 0) return { isRadiance: null, darkLevel: 0 };
  const { mean, variance } = momentsOf(sampled.pilot.sums());
  const inUse = sampled.preprocessing.bands.map((band) => wavelengths[band]);
  const isRadiance = isRadianceScene(inUse, new Float64Array(mean), new Float64Array(variance).map(Math.sqrt));
  return { isRadiance, darkLevel: Math.min(...mean) };
}

function isOfReflectance({ spectra: [{ wavelengths, values }] }: ReferenceLibrary): boolean {
  return wavelengths !== null && looksLikeRadiance(wavelengths, values) === false;
}

/** A campaign's lines are all corrected or all not, as its model's were. */
function followCampaign(
  { path }: SceneInfo,
  { correct = "auto", panels }: CorrectionSettings,
  { isCorrected = false }: Frame,
): boolean {
  const isAsked = correct === "auto" && panels === undefined ? isCorrected : correct !== "none";
  if (isAsked === isCorrected) return isCorrected;
  const [was, option] = isCorrected
    ? ["were", "--correct none"]
    : ["were not", panels ? "--panels" : `--correct ${correct}`];
  throw new InputError(
    `${path}: the scenes of the campaign's model ${was} corrected to reflectance. Leave out ${option}, or fit a new model.`,
  );
}

/**
 * `own` is the sample of the bands in use. `whole` gives one of all the good bands, which may have the absorptions that
 * the others lack.
 */
export async function needsCorrection(
  info: SceneInfo,
  settings: CorrectionSettings,
  basis: Frame | Search,
  own: SampledScene,
  whole: () => Promise<SampledScene>,
): Promise<boolean> {
  const { correct = "auto", panels, targetScale } = settings;
  const isAutomatic = correct === "auto" && panels === undefined;
  if ("centre" in basis) {
    if (!followCampaign(info, settings, basis)) return false;
    if (!isAutomatic || judgeSample(info, await whole()).isRadiance) return true;
    throw new InputError(
      `${info.path}: it does not look like radiance, as the campaign's scenes are. Give it a pipeline of its own.`,
    );
  }
  if (!isAutomatic) return correct !== "none";
  // A scale is from the spectra to the scene as it is.
  if (targetScale !== undefined || !info.wavelengths) return false;
  let judged = judgeSample(info, own);
  if (judged.isRadiance === null && info.wavelengths.some((nm) => nm > 750 && nm < 1150))
    judged = judgeSample(info, await whole());
  if (!judged.isRadiance) return false;
  if (basis.libraries?.some(isOfReflectance)) return true;
  return (await basis.targets()).some((target) => !isInSceneUnits(target, info, judged.darkLevel));
}
