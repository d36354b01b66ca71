import { InputError } from "../common/errors.js";
import type { SceneInfo } from "../raster/scene.js";
import { describeSpan, overAllBands, selectBands } from "./bands.js";
import { isOnBands, resample, sensorBands } from "./resample.js";
import type { Spectrum } from "./spectrum.js";
import { median } from "./statistics.js";
import type { Target } from "./target.js";

/** Spectra must cover this many of the scene's good bands, and this share of them. */
const LEAST = { bands: 5, share: 0.1 };
/** A target uses the bands that all its spectra cover, so one with less than this share of the usual cover is left out. */
const LEAST_OF_USUAL = 2 / 3;
/** Of spectra chosen by name, one is partial below this share of the best one's cover, blind bands aside. */
const WHOLE = 0.9;

export interface Matched extends Pick<Target, "spectra" | "resampled" | "notes" | "warnings"> {
  /** Those of `spectra`. */
  readonly names: readonly string[];
}

/** Where the air is opaque or detectors end, in nanometres. */
export function isBlind(wavelength: number): boolean {
  const isWater = (wavelength > 1300 && wavelength < 1500) || (wavelength > 1750 && wavelength < 2020);
  return isWater || wavelength < 400 || wavelength > 2400;
}

/**
 * The values less bad bands, and less the runs of one value (-0.01, or 0) that stand for blind bands.
 * Zeros on the scene's own bands are kept: the scene has them too.
 */
function measured({ wavelengths, values, goodBands }: Spectrum, isOnScene: boolean): Float64Array {
  return values.map((value, i) => {
    const isRun = (value === values[i - 1] || value === values[i + 1]) && (value < 0 || (value === 0 && !isOnScene));
    return goodBands?.[i] === false || (isRun && wavelengths && isBlind(wavelengths[i])) ? Number.NaN : value;
  });
}

/** With no wavelengths to go by, there must be a value for each band, or for each good one. */
function byPosition(path: string, spectrum: Spectrum, info: SceneInfo, good: readonly number[]): Float64Array {
  const { values } = spectrum;
  if (values.length === info.bands) return values;
  if (values.length === good.length) return overAllBands(info.bands, good, values);
  const remedy = spectrum.wavelengths
    ? "The scene has no wavelengths to resample to: give them with --wavelengths FILE."
    : "Give a value for every band, or a wavelength column to resample by.";
  throw new InputError(
    `${path}: the spectra have ${values.length} bands, but ${info.path} has ${info.bands}. ${remedy}`,
  );
}

function tooFew(path: string, spectrum: Spectrum, info: SceneInfo, covered: number, good: number): InputError {
  const known = spectrum.wavelengths?.filter((_, i) => !Number.isNaN(spectrum.values[i])) ?? [];
  const spans =
    known.length > 0 && info.wavelengths
      ? ` Its wavelengths run from ${describeSpan(known)} and the scene's from ${describeSpan(info.wavelengths)}.`
      : "";
  return new InputError(
    `${path}: "${spectrum.name}" covers only ${covered} of the ${good} bands of ${info.path}, which is too few.` +
      `${spans} Check the units, or use a spectrum that covers more of the scene's range.`,
  );
}

/** For each spectrum, whether it covers about as much as the best of them. */
function areWhole(placed: readonly Float64Array[], good: readonly number[], { wavelengths }: SceneInfo): boolean[] {
  const clear = good.filter((band) => !(wavelengths && isBlind(wavelengths[band])));
  const covered = placed.map((values) => clear.filter((band) => !Number.isNaN(values[band])).length);
  const best = covered.reduce((a, b) => Math.max(a, b));
  return covered.map((count) => count >= WHOLE * best);
}

/** Spectra on the scene's bands, less any that cover too few of them; with `wholeOnly`, less all the partial ones. */
export function matchBands(
  path: string,
  given: readonly Spectrum[],
  info: SceneInfo,
  wholeOnly: boolean = false,
): Matched {
  const good = selectBands(info, undefined);
  const bands = info.wavelengths && sensorBands(info.wavelengths, info.fwhm);
  const placed = given.map((spectrum) => {
    const { wavelengths } = spectrum;
    if (!bands || !wavelengths) return byPosition(path, { ...spectrum, values: measured(spectrum, true) }, info, good);
    return resample(wavelengths, measured(spectrum, isOnBands(wavelengths, bands)), bands);
  });
  const least = Math.max(Math.min(LEAST.bands, good.length), LEAST.share * good.length);
  const covered = placed.map((values) => good.filter((band) => !Number.isNaN(values[band])).length);
  const enough = Math.max(least, LEAST_OF_USUAL * median(covered));
  const whole = wholeOnly ? areWhole(placed, good, info) : null;
  const isKept = (_: unknown, i: number): boolean => covered[i] >= enough && (whole?.[i] ?? true);
  const spectra = placed.filter(isKept);
  if (spectra.length === 0) throw tooFew(path, given[0], info, covered[0], good.length);

  const shared = good.filter((band) => spectra.every((values) => !Number.isNaN(values[band]))).length;
  if (shared < least) {
    throw new InputError(
      `${path}: its ${spectra.length} spectra have only ${shared} of the scene's ${good.length} bands in common, ` +
        "which is too few. Choose among them with FILE#text.",
    );
  }
  const [notes, warnings]: string[][] = [[], []];
  const partial = given.find((spectrum, i) => !isKept(spectrum, i));
  if (partial) {
    const dropped = `${given.length - spectra.length} of ${given.length} spectra`;
    const told = `left out ${dropped}, such as "${partial.name}", for covering too few of the scene's bands`;
    if (wholeOnly) notes.push(told);
    else warnings.push(`${path}: ${told}.`);
  }
  if (shared < good.length / 2) {
    warnings.push(
      `${path}: the spectra cover only ${shared} of the scene's ${good.length} bands; the rest are unused.`,
    );
  }
  const resampled = given.some(({ wavelengths }) => bands && wavelengths && !isOnBands(wavelengths, bands));
  const widths = info.fwhm ? "their FWHM" : "their spacing, as the scene gives no FWHM";
  const how = resampled
    ? `resampled to the scene's bands by ${widths}`
    : `matched to the scene's bands by ${bands && given[0].wavelengths ? "wavelength" : "position"}`;
  notes.push(`${how}: covers ${shared} of ${good.length} bands`);
  return { spectra, names: given.filter(isKept).map(({ name }) => name), resampled, warnings, notes };
}
