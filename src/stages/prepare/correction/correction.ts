// What a correction to reflectance is, and how it joins the gains and offsets that a reader applies anyway.
import { InputError } from "../../../common/errors.js";
import type { Preprocessing } from "../../../compute/kernels/pack.js";
import type { Frame } from "../../../demix/background/sums.js";
import type { SceneInfo } from "../../../raster/scene.js";
import { describeBands, overAllBands } from "../../../spectra/bands.js";
import { isRadianceSpectrum } from "../../../spectra/shape.js";
import type { Target } from "../../../spectra/target.js";

export const CORRECTIONS = ["auto", "scene", "panels", "none"] as const;

/** As in 0.5 or 50%. */
export const CONSTANT_REFLECTANCE: RegExp = /^\s*(\d+[.,]?\d*|[.,]\d+)\s*%?\s*$/;

export interface CorrectionSettings {
  readonly correct?: (typeof CORRECTIONS)[number];
  readonly panels?: string;
  readonly panelSpectra?: string | number;
  readonly targetScale?: number;
}

/** How a reference panel came out. */
export interface PanelResidual {
  readonly name: string;
  /** How many of its pixels were averaged. */
  readonly pixels: number;
  /** The root mean square, over the bands, of its corrected reflectance less its given one. */
  readonly residual: number;
}

/** As run.json keeps it. The arrays have an entry for each of the scene's bands, null for one that was left out. */
export interface Correction {
  readonly method: "scene" | "panels";
  /** In plain words. */
  readonly how: string;
  readonly wavelengths: readonly number[] | null;
  /** Reflectance, from 0 to 1, is a value in the scene's units x gain + offset. */
  readonly gains: readonly (number | null)[];
  readonly offsets: readonly (number | null)[];
  readonly panels: readonly PanelResidual[];
}

/** In reflectance: 50 times that of usual land, as in a scene that needs no correction. */
const WILD_REFLECTANCE = 10;

/** The preprocessing that gives reflectance, on those of its bands that have a correction. */
export function withCorrection(
  plain: Preprocessing,
  { gains, offsets }: Correction,
  { path }: SceneInfo,
  frame?: Frame,
): Preprocessing {
  const lacking = frame?.bands.filter((band) => gains[band] === null || !plain.bands.includes(band)) ?? [];
  if (lacking.length > 0) {
    throw new InputError(
      `${path}: bands ${describeBands(lacking)}, which the campaign uses, lack data or a correction. Leave them out with --bands.`,
    );
  }
  const kept = [...plain.bands.keys()].filter((i) => gains[plain.bands[i]] !== null);
  if (kept.length < 2) {
    throw new InputError(
      `${path}: fewer than two of the bands in use can be corrected to reflectance. Choose others with --bands.`,
    );
  }
  const gain = (i: number): number => gains[plain.bands[i]] as number;
  const corrected = (value: number, i: number): number => value * gain(i) + (offsets[plain.bands[i]] as number);
  const { fill } = plain;
  return {
    bands: kept.map((i) => plain.bands[i]),
    gains: kept.map((i) => plain.gains[i] * gain(i)),
    offsets: kept.map((i) => corrected(plain.offsets[i], i)),
    centre: frame?.centre ?? kept.map((i) => Math.fround(corrected(plain.centre[i], i))),
    nodata: plain.nodata,
    fill: fill && kept.map((i) => fill[i]),
    limit: WILD_REFLECTANCE,
    isCorrected: true,
  };
}

/** A spectrum in the scene's units on all its bands, as the passes would see it. NaN in the bands that they leave out. */
export function correctSpectrum(values: Float64Array, info: SceneInfo, preprocessing: Preprocessing): Float64Array {
  const { bands, gains, offsets } = preprocessing;
  const stored = (band: number): number => (values[band] - (info.offsets?.[band] ?? 0)) / (info.gains?.[band] ?? 1);
  return overAllBands(
    info.bands,
    bands,
    bands.map((band, i) => stored(band) * gains[i] + offsets[i]),
  );
}

/** Example pixels, and a file's spectra that are radiance too, get the scene's correction if it has one. */
export function correctTarget(target: Target, info: SceneInfo, preprocessing: Preprocessing): Target {
  const { isCorrected, bands, gains, offsets } = preprocessing;
  if (!isCorrected || target.spectra.length === 0) return target;
  const blacks = bands.map(
    (band, i) => (-offsets[i] / gains[i]) * (info.gains?.[band] ?? 1) + (info.offsets?.[band] ?? 0),
  );
  if (!isInSceneUnits(target, info, Math.min(...blacks))) return target;
  return {
    ...target,
    spectra: target.spectra.map((values) => correctSpectrum(values, info, preprocessing)),
    atoms: null,
    reflectanceScale: 1,
    notes: [...target.notes, "corrected to reflectance as the scene is"],
  };
}

/** Whether a target's spectra are from a radiance scene, whose camera gives about `darkLevel` for no light. */
export function isInSceneUnits({ fromScene, spectra }: Target, { wavelengths }: SceneInfo, darkLevel: number): boolean {
  if (fromScene || !wavelengths) return fromScene;
  // A dark reflectance, less a level as small as itself, is only noise.
  const counts = darkLevel > 2 ? darkLevel : 0;
  return 2 * spectra.filter((values) => isRadianceSpectrum(wavelengths, values, counts)).length > spectra.length;
}
