import { isDeepStrictEqual } from "node:util";
import { InputError } from "../../common/errors.js";
import { checkLimit } from "../../common/limits.js";
import { wholeWindow } from "../../geo/window.js";
import { openScene } from "../../raster/open.js";
import type { Settings } from "../../run/settings.js";
import { selectBands } from "../../spectra/bands.js";
import { chooseSpectra } from "../../spectra/choose.js";
import { isSpectraFile, readSpectra } from "../../spectra/read.js";
import { resolveTarget } from "../../spectra/resolve.js";
import { parseSource, parseTarget } from "../../spectra/source.js";
import type { Spectrum } from "../../spectra/spectrum.js";
import { choosePreprocessing } from "../../stages/prepare/preprocessing.js";
import { drawRawSample } from "../../stages/prepare/raw-sample.js";
import { targetWithoutFill } from "../../stages/prepare/request.js";
import { startWorkers } from "../../stages/tasks.js";
import { mayExist } from "../../storage/location.js";

interface Found extends Pick<Spectrum, "wavelengths" | "reflectanceScale"> {
  readonly spectra: readonly Float64Array[];
  /** The bands that may be used, counted from 0. */
  readonly bands: readonly number[];
  readonly warnings: readonly string[];
}

/** What a dictionary is made from. The spectra have only `bands`, of the `length` that their source has. */
export interface Examples extends Found {
  readonly length: number;
}

async function onScene(name: string, source: string, path: string, settings: Settings): Promise<Found> {
  const scene = await openScene(path, settings);
  try {
    const { info } = scene;
    const bands = selectBands(info, settings.bands);
    let target = await resolveTarget(name, source, scene);
    if (target.fromScene) {
      const { preprocessing } = choosePreprocessing(
        info,
        bands,
        await drawRawSample(scene, wholeWindow(info), bands, null, startWorkers(0)),
      );
      target = targetWithoutFill(target, info.path, preprocessing);
    }
    const { spectra, warnings, fromScene, reflectanceScale } = target;
    return {
      spectra,
      warnings,
      wavelengths: info.wavelengths,
      reflectanceScale: fromScene ? info.reflectanceScale : reflectanceScale,
      bands,
    };
  } finally {
    await scene.close();
  }
}

async function inLibrary(source: string, settings: Settings): Promise<Found> {
  const parsed = parseSource(source);
  if (parsed.kind === "pixels" || (mayExist(parsed.path) && !(await isSpectraFile(parsed.path)))) {
    throw new InputError(`${source}: this is no file of spectra. If it marks pixels, give the SCENE that they are in.`);
  }
  const [flag] = Object.entries(settings).find(([, value]) => value !== undefined) ?? [];
  if (flag) throw new InputError(`--${flag} says how to read a scene. Give the SCENE too, or leave it out.`);
  const { path, text } = parsed;
  const { spectra: chosen, warnings } = chooseSpectra(path, await readSpectra(path), text);
  checkLimit(path, "examples", chosen.length);
  const [{ wavelengths, reflectanceScale, values, goodBands, caveat }] = chosen;
  const isAlike = (other: Spectrum): boolean =>
    other.values.length === values.length && isDeepStrictEqual(other.wavelengths, wavelengths);
  if (!chosen.every(isAlike)) {
    throw new InputError(`${path}: its spectra are on different bands. Give a SCENE, whose bands they will all take.`);
  }
  return {
    spectra: chosen.map((spectrum) => spectrum.values),
    wavelengths,
    reflectanceScale: chosen.every((other) => other.reflectanceScale === reflectanceScale) ? reflectanceScale : null,
    bands: [...values.keys()].filter((band) => goodBands?.[band] ?? true),
    warnings: caveat ? [...warnings, `${path}: ${caveat}.`] : warnings,
  };
}

/** The distinct spectra of a target, on the bands where all of them have a value. */
export async function readExamples(target: string, scene: string | undefined, settings: Settings): Promise<Examples> {
  const { name, source } = parseTarget(target);
  const found = await (scene === undefined ? inLibrary(source, settings) : onScene(name, source, scene, settings));
  const bands = found.bands.filter((band) => found.spectra.every((values) => Number.isFinite(values[band])));
  const all = found.spectra.map((values) => Float64Array.from(bands, (band) => values[band]));
  // Resampled scenes repeat pixels, and a copy would waste an atom.
  const spectra = [...new Map(all.map((values) => [Buffer.from(values.buffer).toString("latin1"), values])).values()];
  if (spectra.every((values) => values.every((value) => value === 0))) {
    throw new InputError(`${source}: the spectra are zero, or share no band. Choose among them with FILE#text.`);
  }
  return { ...found, spectra, bands, length: found.spectra[0].length };
}
