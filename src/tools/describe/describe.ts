// Tells what any file or folder is that a command takes.
import { InputError } from "../../common/errors.js";
import { isFile } from "../../storage/location.js";
import {
  type DescribeOptions,
  describeFile,
  type SceneDescription,
  type SpectraDescription,
  warnOfNoScene,
} from "../info.js";
import type { Describer, FileDescription } from "./description.js";
import { describeRun, describeStored } from "./stored.js";
import { describeVector } from "./vector.js";
import { describeWavelengths } from "./wavelengths.js";

export type Description = SceneDescription | SpectraDescription | FileDescription;

/** Files that only describe a scene, which is then missing. */
const SCENE_PART = /\.(hdr|xml)$/i;

/** A list of band centres also reads as one spectrum with no wavelengths, or as a spectrum named FWHM. */
function mayListBands({ spectra }: SpectraDescription): boolean {
  return spectra.length <= 4 && spectra.some(({ name, wavelengths }) => !wavelengths || /fwhm|width/i.test(name));
}

/** `others` describe the kinds that belong to a later folder of the source. */
export async function describeAny(
  path: string,
  options: DescribeOptions,
  others: readonly Describer[],
): Promise<Description> {
  const { onWarning = (): void => {} } = options;
  const noScene = (description: FileDescription): FileDescription => {
    warnOfNoScene(path, options);
    return description;
  };
  const mayBeOwn = options.reader !== "gdal" && isFile(path);
  for (const describe of [...others, describeRun, ...(mayBeOwn ? [describeStored, describeVector] : [])]) {
    const description = await describe(path, onWarning);
    if (description) return noScene(description);
  }
  try {
    const description = await describeFile(path, options, true);
    if (description.kind === "scene") return description;
    const asBands = mayListBands(description) ? await describeWavelengths(path, onWarning) : null;
    return asBands ? { ...description, asWavelengths: asBands.facts } : description;
  } catch (error) {
    const mayList = error instanceof InputError && mayBeOwn && !options.pixel && !SCENE_PART.test(path);
    const description = mayList && (await describeWavelengths(path, onWarning));
    if (!description) throw error;
    return noScene(description);
  }
}
