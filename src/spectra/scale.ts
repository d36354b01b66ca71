import type { SceneInfo } from "../raster/scene.js";
import { looksLikeRadiance, looksLikeWater } from "./shape.js";
import { average, median, quantile } from "./statistics.js";
import type { SceneStatistics, Target } from "./target.js";

/** What a reflectance of 1 is commonly stored as. */
const SCALES = [1, 100, 1000, 10_000];
/** Noise and glint take reflectance this far past 1. */
const OVERSHOOT = 1.5;
/** A target in the scene's units may be this many times as bright as the scene's mean. */
const PLAUSIBLE = { least: 1 / 16, most: 21 };
/** Inside this factor of the scene's mean, a target needs no second look. */
const ORDINARY = 6;

/** Magnitudes over the bands that the spectra and the scene share. */
interface Levels {
  readonly target: number;
  readonly targetPeak: number;
  readonly scene: number;
  readonly scenePeak: number;
  readonly deviation: number;
}

interface Choice {
  readonly scale: number;
  readonly reason: string;
  /** Another scale that the numbers would bear. */
  readonly rival?: number;
}

function levelsOf({ spectra }: Target, { mean, deviation }: SceneStatistics): Levels {
  const shared = [...mean.keys()].filter((band) => spectra.every((values) => !Number.isNaN(values[band] + mean[band])));
  const sizes = (values: Float64Array): number[] => shared.map((band) => Math.abs(values[band]));
  // Quantiles, because a few bands of noise, where the air or the detector is dark, can hold anything.
  const peaks = spectra.map((values) => quantile(sizes(values), 0.9));
  const highs = mean.map((value, band) => Math.abs(value) + deviation[band]);
  return {
    target: median(spectra.map((values) => average(sizes(values)))),
    targetPeak: quantile(peaks, 0.9),
    scene: average(sizes(mean)),
    scenePeak: quantile(highs, 0.9),
    deviation: average(sizes(deviation)),
  };
}

/** A declared scale, unless the values belie it: headers often keep a default of 1, or a factor already applied. */
function believed(declared: number | null, peak: number): number | null {
  return declared && peak <= 4 * declared && peak >= declared / 2000 ? declared : null;
}

function isPlausible({ target, scene, deviation }: Levels, scale: number): boolean {
  const level = target * scale;
  return level >= PLAUSIBLE.least * scene && level <= Math.max(PLAUSIBLE.most * scene, scene + 10 * deviation);
}

/** The factor between the scaled target's brightness and the scene's, whichever is greater. */
function distance({ target, scene }: Levels, scale: number): number {
  return Math.max((target * scale) / scene, scene / (target * scale));
}

function range(scale: number): string {
  return scale === 100 ? "percent" : `0..${scale}`;
}

function guessSceneScale({ scenePeak }: Levels, ofSpectra: number | null, isWater: boolean): number {
  if (ofSpectra && scenePeak <= ofSpectra && scenePeak >= ofSpectra / 50) return ofSpectra;
  if (scenePeak <= OVERSHOOT) return 1;
  if (scenePeak <= 100) return 100;
  // Water in 0..10000 has the numbers of land in 0..1000, and land is seldom brighter than 70%.
  if (scenePeak <= 700 && !isWater) return 1000;
  return Math.max(10_000, 10 ** Math.ceil(Math.log10(scenePeak / OVERSHOOT)));
}

/** The smallest scale that holds the values. 0..1000 is rare, so it comes after 0..10000. */
function guessSpectraScale(levels: Levels, ofScene: number): number {
  const fitting = [1, 100, 10_000, 1000].filter((scale) => levels.targetPeak <= OVERSHOOT * scale);
  const plausible = fitting.find((scale) => scale === 1 || isPlausible(levels, ofScene / scale));
  return plausible ?? fitting[0] ?? 10 ** Math.ceil(Math.log10(levels.targetPeak));
}

/** Whole numbers on the scene's own bands were most likely copied from its pixels. */
function areCounts({ spectra, resampled }: Target): boolean {
  return !resampled && spectra.every((values) => values.every((value) => !(value % 1)) && new Set(values).size > 8);
}

/** Whether spectra that declare no scale may be taken as they are, although `guess` would suit them too. */
function isInSceneUnits(target: Target, levels: Levels, guess: number): boolean {
  if (distance(levels, 1) <= distance(levels, guess)) return true;
  // Spectra on other bands are from another instrument, so nothing speaks for the scene's units.
  if (target.resampled) return distance(levels, 1) <= ORDINARY;
  return isPlausible(levels, 1) || (areCounts(target) && distance(levels, 1) <= 100);
}

/** A reading of the spectra that would suit the scene, where `scale` makes them very bright or very dark. */
function rivalOf(levels: Levels, ofScene: number, scale: number): number | undefined {
  if (distance(levels, scale) <= ORDINARY) return undefined;
  const fitting = SCALES.filter((ofSpectra) => levels.targetPeak <= OVERSHOOT * ofSpectra);
  const rivals = fitting.map((ofSpectra) => ofScene / ofSpectra).filter((rival) => rival !== scale);
  return (
    rivals.find((rival) => distance(levels, rival) < ORDINARY) ??
    rivals.find((rival) => rival < scale && isPlausible(levels, rival))
  );
}

/** The scale for 0..1000, where the spectra fit that as well as the commoner units in which they were read. */
function asThousandths({ resampled }: Target, levels: Levels, ofScene: number, scale: number): number | undefined {
  const rival = ofScene / 1000;
  const fits =
    rival !== scale && levels.targetPeak > 100 && levels.targetPeak <= 1000 && distance(levels, rival) < ORDINARY;
  // On the scene's own bands and about as bright as it, they most likely come from it.
  const looksOwn = scale === 1 && !resampled && distance(levels, 1) < 2;
  return fits && !looksOwn ? rival : undefined;
}

function choose(target: Target, info: SceneInfo, mean: Float64Array, levels: Levels): Choice {
  const declaredOfSpectra = believed(target.reflectanceScale, levels.targetPeak);
  const declaredOfScene = believed(info.reflectanceScale, levels.scenePeak);
  const isWater = info.wavelengths !== null && looksLikeWater(info.wavelengths, mean);
  const ofScene = declaredOfScene ?? guessSceneScale(levels, declaredOfSpectra, isWater);
  const ofSpectra = declaredOfSpectra ?? guessSpectraScale(levels, ofScene);
  const scale = ofScene / ofSpectra;
  const rivalTo = (chosen: number): number | undefined =>
    rivalOf(levels, ofScene, chosen) ?? asThousandths(target, levels, ofScene, chosen);
  const isTooBright = declaredOfScene !== null && levels.targetPeak > 2 * declaredOfScene && scale < 1;
  if (!declaredOfSpectra && !isTooBright && isInSceneUnits(target, levels, scale)) {
    const rival = areCounts(target) ? undefined : rivalTo(1);
    return { scale: 1, reason: "the spectra look to be in the scene's units", rival };
  }
  const spectra = `the spectra ${declaredOfSpectra ? "are" : "look to be"} in ${range(ofSpectra)}`;
  const reason = `${spectra} and the scene ${declaredOfScene ? "is" : "looks to be"} in ${range(ofScene)}`;
  // A scene in 0..1000 cannot be told for sure from a dark one in 0..10000.
  if (!declaredOfScene && ofScene === 1000) return { scale, reason, rival: scale * 10 };
  return { scale, reason, rival: declaredOfSpectra ? undefined : rivalTo(scale) };
}

function brightness({ target, scene }: Levels, scale: number): string {
  return `${Number(((target * scale) / scene).toPrecision(2))} times as bright as the scene's mean`;
}

function doubts(target: Target, info: SceneInfo, mean: Float64Array, levels: Levels, choice: Choice): string[] {
  const { wavelengths } = info;
  const { scale, rival } = choice;
  if (wavelengths && looksLikeRadiance(wavelengths, mean)) {
    const radiant = target.spectra.map((values) => looksLikeRadiance(wavelengths, values));
    if (radiant.every((verdict) => verdict === false)) {
      return [
        "the scene looks like radiance (it has the atmosphere's absorptions) and the spectra like reflectance, so " +
          "no scale makes them agree. Give --correct scene or --panels, or use example pixels from this scene.",
      ];
    }
  }
  const found = `at a scale of ${scale} the spectra are ${brightness(levels, scale)}`;
  if (!isPlausible(levels, scale)) {
    return [`${found}, which is implausible, and scores may be wrong. Check the units, and set --target-scale.`];
  }
  return rival ? [`${found}, but the units are in doubt. If that is wrong, try --target-scale ${rival}.`] : [];
}

/** Brings the spectra to the scene's units, by `targetScale` if it is given. Example pixels are in them already. */
export function scaleToScene(
  target: Target,
  info: SceneInfo,
  statistics: SceneStatistics,
  targetScale?: number,
): { target: Target; scale: number } {
  if (target.fromScene || target.spectra.length === 0) {
    const ignored = targetScale === undefined ? [] : ["not scaled: --target-scale does not apply to example pixels"];
    return { target: { ...target, notes: [...target.notes, ...ignored] }, scale: 1 };
  }
  const levels = levelsOf(target, statistics);
  let choice: Choice = { scale: 1, reason: "there is no brightness to compare" };
  if (targetScale !== undefined) choice = { scale: targetScale, reason: "--target-scale says so" };
  else if (levels.target > 0 && levels.scenePeak > 0) choice = choose(target, info, statistics.mean, levels);
  const { scale, reason } = choice;
  const warnings = doubts(target, info, statistics.mean, levels, choice).map((doubt) => `${target.name}: ${doubt}`);
  const scaled: Target = {
    ...target,
    spectra: target.spectra.map((values) => values.map((value) => value * scale)),
    reflectanceScale: target.reflectanceScale && target.reflectanceScale * scale,
    notes: [...target.notes, `${scale === 1 ? "not scaled" : `scaled by ${scale}`}: ${reason}`],
    warnings: [...target.warnings, ...warnings],
  };
  return { target: scaled, scale };
}
