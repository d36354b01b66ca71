// --library: many named spectra, of any coverage, on groups of a scene's bands.

import { plain } from "../common/choose-by-name.js";
import { InputError } from "../common/errors.js";
import type { Matrix } from "../compute/linalg/matrix.js";
import { rowsOf, zeros } from "../compute/linalg/matrix.js";
import type { SceneInfo } from "../raster/scene.js";
import { chooseSpectra } from "./choose.js";
import { readLibrary } from "./read.js";
import { type Response, responsesOf, sensorBands } from "./resample.js";
import { sniff } from "./sniff.js";
import { parseFileSetting } from "./source.js";
import type { Spectrum } from "./spectrum.js";
import { median } from "./statistics.js";

/** The share of a group's response that must fall on measured values. */
const LEAST_COVER = 0.5;

export interface ReferenceLibrary {
  readonly path: string;
  readonly files: readonly string[];
  readonly spectra: readonly Spectrum[];
}

/** `source` is FILE or FILE#text. */
export async function readReferenceLibrary(source: string, info: SceneInfo, memory: number): Promise<ReferenceLibrary> {
  const { path: given, text } = parseFileSetting(source);
  const path = given ?? info.path;
  const { files, spectra: all } = await readLibrary(path, await sniff(path), { memory });
  const spectra = text === null ? all.filter(({ doubt }) => !doubt) : chooseSpectra(path, all, text).spectra;
  if (!spectra.some(({ wavelengths, values }) => (wavelengths && info.wavelengths) || values.length === info.bands)) {
    const remedy = info.wavelengths ? "Give a library with wavelengths." : "Give the scene's with --wavelengths FILE.";
    throw new InputError(
      `${path}: its spectra are not on the ${info.bands} bands of ${info.path}, and there are no wavelengths to resample by. ${remedy}`,
    );
  }
  return { path, files, spectra };
}

function merged(responses: readonly Response[]): Response {
  const weights = new Map<number, number>();
  for (const { samples, weights: own } of responses) {
    for (let i = 0; i < samples.length; i++)
      weights.set(samples[i], (weights.get(samples[i]) ?? 0) + own[i] / responses.length);
  }
  return { samples: [...weights.keys()], weights: [...weights.values()] };
}

function meanUnder({ samples, weights }: Response, { values, goodBands }: Spectrum): number {
  let sum = 0;
  let weight = 0;
  for (let i = 0; i < samples.length; i++) {
    const value = values[samples[i]];
    if (Number.isNaN(value) || goodBands?.[samples[i]] === false) continue;
    sum += weights[i] * value;
    weight += weights[i];
  }
  return weight >= LEAST_COVER ? sum / weight : Number.NaN;
}

/** Each spectrum's mean in each group of bands, NaN where it has none. */
export function onGroups(
  { spectra }: ReferenceLibrary,
  info: SceneInfo,
  groups: readonly (readonly number[])[],
): Matrix {
  const bands = info.wavelengths && sensorBands(info.wavelengths, info.fwhm);
  const byPosition = groups.map((samples) => ({ samples, weights: samples.map(() => 1 / samples.length) }));
  const nothing = groups.map(() => ({ samples: [], weights: [] }));
  let last: { wavelengths: readonly number[]; responses: Response[] } | undefined;
  function responsesFor({ wavelengths, values }: Spectrum): readonly Response[] {
    if (!bands || !wavelengths) return values.length === info.bands ? byPosition : nothing;
    // A library's spectra mostly share their wavelengths, and weighing those is the costly part.
    if (wavelengths !== last?.wavelengths && String(wavelengths) !== String(last?.wavelengths)) {
      const each = responsesOf(wavelengths, bands);
      last = { wavelengths, responses: groups.map((group) => merged(group.map((band) => each[band]))) };
    }
    return last?.responses ?? nothing;
  }
  const binned = zeros(spectra.length, groups.length);
  spectra.forEach((spectrum, row) => {
    const responses = responsesFor(spectrum);
    for (let bin = 0; bin < groups.length; bin++)
      binned.data[row * groups.length + bin] = meanUnder(responses[bin], spectrum);
  });
  return binned;
}

/** How bright a library's spectra, one in each row, usually are. */
export function usualLevel(spectra: Matrix): number {
  return median(rowsOf(spectra).map((row) => Math.abs(median(row))));
}

/**
 * The power of ten, which is all that units differ by, that brings a library of that `usual` level to a scene's. A fit
 * does not depend on it, but a fill fraction does.
 */
export function scaleToLevel(usual: number, level: number): number {
  // Libraries are of brighter things than most ground is.
  const scale = 10 ** Math.round(Math.log10((2 * level) / usual)) || 1;
  return Number.isFinite(scale) ? scale : 1;
}

/** The words of a name before any sample's code or number: "kaolinite" of "Kaolinite CM9". Empty if they say too little. */
function materialOf(name: string): string {
  const words = plain(name).replace(/(^|\s)\S*\d.*/s, "");
  return /\p{L}{3}/u.test(words) ? words.trim() : "";
}

function wordsOf(text: string): string {
  return ` ${plain(text).replace(/[^\p{L}]+/gu, " ")} `;
}

/** The name of a library's spectrum, taken apart once for all targets. */
export interface SampleName {
  readonly name: string;
  /** Empty for a mixture. */
  readonly material: string;
  readonly words: string;
}

export function sampleName(name: string): SampleName {
  return { name, material: name.includes("+") ? "" : materialOf(name), words: wordsOf(name) };
}

/** Tells by its name whether a library's spectrum is a sample of the material of these names, or a mixture that holds it. */
export function kinshipByName(names: readonly string[]): (sample: SampleName) => "same" | "holds" | null {
  const materials = names.map(materialOf).filter(Boolean);
  const phrases = materials.map(wordsOf);
  return ({ name, material, words }) => {
    if (names.includes(name) || materials.includes(material)) return "same";
    return phrases.some((phrase) => words.includes(phrase)) ? "holds" : null;
  };
}
