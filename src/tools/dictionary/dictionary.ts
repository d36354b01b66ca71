import * as v from "valibot";
import { InputError } from "../../common/errors.js";
import { LIMITS } from "../../common/limits.js";
import type { Watcher } from "../../common/progress.js";
import { drawFrom, type Random, seededRandom } from "../../common/random.js";
import { redact } from "../../common/redact.js";
import { fromRows, rowsOf, times } from "../../compute/linalg/matrix.js";
import { workingSpectra } from "../../demix/dictionary/condense.js";
import { learnAtoms } from "../../demix/dictionary/learn.js";
import {
  checkOptions,
  count,
  number,
  pickSettings,
  positive,
  type Setting,
  type Settings,
} from "../../run/settings.js";
import { overAllBands } from "../../spectra/bands.js";
import { isDictionaryFile, writeDictionary } from "../../spectra/dictionary-file.js";
import type { Spectrum } from "../../spectra/spectrum.js";
import { statIfPresent } from "../../storage/files.js";
import { type Examples, readExamples } from "./examples.js";

const DEFAULTS = { atoms: 15, seed: 0 };
/** Learning takes time in proportion to the examples, and gains nothing from more than these. */
const MOST_LEARNED_FROM = 2048;
const READING = ["bands", "nodata", "wavelengths", "variable", "reader"] as const;

export interface DictionaryOptions extends Pick<Settings, (typeof READING)[number]>, Watcher {
  /** A source, written as a target of `detect` is. */
  readonly target: string;
  /** Where example pixels are. A library needs none; given one, it is resampled to the scene's bands. */
  readonly scene?: string;
  /** The file to write. */
  readonly out: string;
  /** How many spectra to sample, or atoms to learn. Default: 15. */
  readonly atoms?: number;
  /** Learn the atoms by Algorithm 2, with this weight on sparsity. Without it they are sampled. */
  readonly rho?: number;
  readonly seed?: number;
}

export interface DictionarySummary {
  /** How many spectra the source gave. */
  readonly examples: number;
  readonly atoms: number;
  readonly bands: number;
  /** Of learned atoms: the share of the examples' norm that they leave unexplained. */
  readonly residual: number | null;
}

export const DICTIONARY_OPTIONS: Readonly<Record<string, Setting>> = {
  atoms: count(LIMITS.atoms, `how many spectra to sample, or atoms to learn (default: ${DEFAULTS.atoms})`),
  rho: positive("learn the atoms by Algorithm 2, with this weight on sparsity (the paper: 0.01, 0.1 or 0.5)"),
  seed: {
    ...number("a whole number", `of the random draws (default: ${DEFAULTS.seed})`, v.safeInteger()),
    placeholder: "N",
  },
  ...pickSettings(READING),
};

/** On the examples' `bands` alone. */
interface Made {
  readonly examples: readonly Float64Array[];
  readonly atoms: readonly Float64Array[] | null;
  readonly residual: number | null;
}

function learn(spectra: readonly Float64Array[], atoms: number, rho: number, random: Random): Made {
  const y = fromRows(drawFrom(spectra, MOST_LEARNED_FROM, random));
  const largest = y.data.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  const learned = learnAtoms(times(1 / largest, y), atoms, rho, random);
  return { examples: workingSpectra(spectra), atoms: rowsOf(learned.atoms), residual: learned.residual };
}

function onAllBands(
  { wavelengths, reflectanceScale, bands, length }: Examples,
  noun: string,
): (some: Float64Array, i: number) => Spectrum {
  return (some, i) => ({
    name: `${noun} ${i + 1}`,
    wavelengths,
    values: overAllBands(length, bands, some),
    reflectanceScale,
  });
}

/** Samples or learns a dictionary from a target's examples, and saves it where `detect` can read it as a target. */
export async function makeDictionary(options: DictionaryOptions): Promise<DictionarySummary> {
  const { target, scene, out, signal, onProgress, onWarning, ...given } = options;
  checkOptions(given, DICTIONARY_OPTIONS);
  const { atoms = DEFAULTS.atoms, seed = DEFAULTS.seed, rho, ...reading } = given;
  if ((await statIfPresent(out)) && !(await isDictionaryFile(out))) {
    throw new InputError(`${out}: this file exists, and is no dictionary. Remove it, or give another --out.`);
  }
  const examples = await readExamples(target, scene, reading);
  const { spectra } = examples;
  for (const warning of examples.warnings) onWarning?.(warning);
  if (spectra.length < atoms && (given.atoms !== undefined || rho !== undefined)) {
    const outcome = rho === undefined ? "the dictionary has them all" : "some atoms will add nothing";
    onWarning?.(`${atoms} atoms were asked of ${spectra.length} examples, so ${outcome}.`);
  }
  const random = seededRandom(seed);
  const made: Made =
    rho === undefined
      ? { examples: drawFrom(spectra, atoms, random), atoms: null, residual: null }
      : learn(spectra, atoms, rho, random);
  signal?.throwIfAborted();
  const dictionary = {
    examples: made.examples.map(onAllBands(examples, "example")),
    atoms: made.atoms?.map(onAllBands(examples, "atom")) ?? null,
  };
  await writeDictionary(out, dictionary, { scene: scene && redact(scene), target: redact(target), rho, seed });
  const { length } = made.atoms ?? made.examples;
  return { examples: spectra.length, atoms: length, bands: examples.bands.length, residual: made.residual };
}
