// --library: many named spectra, of any coverage, on groups of a scene's bands.
import { plain } from "../common/choose-by-name.js";
import { InputError } from "../common/errors.js";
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
  for (const response of responses) {
    for (const [i, sample] of response.samples.entries()) {
      weights.set(sample, (weights.get(sample) ?? 0) + response.weights[i] / responses.length);
    }
  }
  return { samples: [...weights.keys()], weights: [...weights.values()] };
}

function meanUnder({ samples, weights }: Response, { values, goodBands }: Spectrum): number {
  let [sum, weight] = [0, 0];
  for (let i = 0; i < samples.length; i++) {
    const value = values[samples[i]];
    if (Number.isNaN(value) || goodBands?.[samples[i]] === false) continue;
    sum += weights[i] * value;
    weight += weights[i];
  }
  return weight >= LEAST_COVER ? sum / weight : Number.NaN;
}

/**
 * Each spectrum's mean in each group of bands, NaN where it has none. The file is brought to the scene's `level` by a
 * power of ten, which is all that units differ by; a fit does not depend on it, but a fill fraction does.
 */
export function onGroups(
  { spectra }: ReferenceLibrary,
  info: SceneInfo,
  groups: readonly (readonly number[])[],
  level: number,
): Float64Array[] {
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
  const binned = spectra.map((spectrum) =>
    Float64Array.from(responsesFor(spectrum), (response) => meanUnder(response, spectrum)),
  );
  const usual = median(binned.map((values) => Math.abs(median([...values]))));
  // Libraries are of brighter things than most ground is.
  const scale = 10 ** Math.round(Math.log10((2 * level) / usual)) || 1;
  return binned.map((values) => values.map((value) => value * (Number.isFinite(scale) ? scale : 1)));
}

/** The words of a name before any sample's code or number: "kaolinite" of "Kaolinite CM9". Empty if they say too little. */
export function materialOf(name: string): string {
  const words = plain(name).replace(/(^|\s)\S*\d.*/s, "");
  return /\p{L}{3}/u.test(words) ? words.trim() : "";
}

/** By their names, whether a library's spectrum is a sample of one of these materials, or a mixture that holds one. */
export function kinshipByName(name: string, materials: readonly string[]): "same" | "holds" | null {
  if (materials.includes(materialOf(name)) && !name.includes("+")) return "same";
  const words = (text: string): string => ` ${plain(text).replace(/[^\p{L}]+/gu, " ")} `;
  return materials.some((material) => words(name).includes(words(material))) ? "holds" : null;
}
