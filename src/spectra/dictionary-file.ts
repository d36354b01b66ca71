import * as v from "valibot";
import { InputError, messageOf } from "../common/errors.js";
import { checkLimit } from "../common/limits.js";
import { decodeText } from "../common/text.js";
import { writeNamedFile } from "../storage/atomic-file.js";
import { readHead, readText } from "../storage/location.js";
import type { Spectrum } from "./spectrum.js";

const FORMAT = "hsdemix-dictionary";
const VERSION = 1;
const SNIFFED_BYTES = 1024;

export interface Dictionary {
  /** In their own units, which the presets that subtract the scene's mean need. */
  readonly examples: Spectrum[];
  /** Of unit norm, for the `paper` preset. Null where the examples were sampled and nothing was learned. */
  readonly atoms: Spectrum[] | null;
}

const finite = v.pipe(v.number(), v.finite());
const spectra = v.pipe(v.array(v.object({ name: v.string(), values: v.array(v.nullable(finite)) })), v.nonEmpty());
const STORED = v.object({
  wavelengths: v.nullable(v.array(finite)),
  reflectanceScale: v.nullable(v.pipe(finite, v.gtValue(0))),
  examples: spectra,
  atoms: v.nullable(spectra),
});
type StoredSpectrum = v.InferOutput<typeof spectra>[number];

/** A tool that sorts keys moves the name of the format far down the file, and "atoms" to the top. */
export async function isDictionaryFile(path: string): Promise<boolean> {
  const head = decodeText(await readHead(path, SNIFFED_BYTES));
  if (!head.trimStart().startsWith("{")) return false;
  return head.includes(`"${FORMAT}"`) || /^\s*\{\s*"atoms"\s*:/.test(head);
}

function damaged(path: string, cause: string): InputError {
  return new InputError(`${path}: this dictionary is damaged (${cause}). Make it again with hsdemix dictionary.`);
}

function parseStored(path: string, text: string): v.InferOutput<typeof STORED> {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (error) {
    throw damaged(path, messageOf(error));
  }
  if (!v.is(v.object({ format: v.literal(FORMAT), version: v.number() }), json))
    throw damaged(path, "it has no format or version");
  if (json.version > VERSION) {
    const versions = `version ${json.version}, and this hsdemix reads up to ${VERSION}`;
    throw new InputError(`${path}: the dictionary has ${versions}. Upgrade hsdemix.`);
  }
  const { success, output, issues } = v.safeParse(STORED, json, { abortEarly: true });
  if (!success) throw damaged(path, `${v.getDotPath(issues[0])} is missing or has a bad value`);
  return output;
}

export async function readDictionary(path: string): Promise<Dictionary> {
  const { wavelengths, reflectanceScale, examples, atoms } = parseStored(path, await readText(path, "libraryBytes"));
  const bands = wavelengths?.length ?? examples[0].values.length;
  checkLimit(path, "bands", bands);
  checkLimit(path, "examples", examples.length);
  checkLimit(path, "atoms", atoms?.length ?? 0);
  const restore = ({ name, values }: StoredSpectrum, scale: number | null): Spectrum => {
    if (values.length !== bands) throw damaged(path, `"${name}" has ${values.length} values for ${bands} bands`);
    const restored = Float64Array.from(values, (value) => value ?? Number.NaN);
    return { name, wavelengths, values: restored, reflectanceScale: scale };
  };
  return {
    examples: examples.map((example) => restore(example, reflectanceScale)),
    atoms: atoms?.map((atom) => restore(atom, null)) ?? null,
  };
}

/** All the spectra are on the first example's bands. `origin` tells people how they were made, and is not read back. */
export function writeDictionary(path: string, { examples, atoms }: Dictionary, origin: object): Promise<void> {
  const { wavelengths, reflectanceScale } = examples[0];
  const store = ({ name, values }: Spectrum): object => ({ name, values: [...values] });
  const stored = {
    format: FORMAT,
    version: VERSION,
    origin,
    wavelengths,
    reflectanceScale,
    examples: examples.map(store),
    atoms: atoms?.map(store) ?? null,
  };
  return writeNamedFile(path, `${JSON.stringify(stored)}\n`);
}
