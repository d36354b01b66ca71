import { InputError } from "../common/errors.js";
import type { Watcher } from "../common/progress.js";
import { sampleAt } from "../compute/block.js";
import type { Georeference } from "../geo/georeference.js";
import type { Size } from "../geo/window.js";
import { openScene } from "../raster/open.js";
import type { OpenOptions, Scene, SceneInfo } from "../raster/scene.js";
import { isSpectraFile, readSpectra } from "../spectra/read.js";
import { sniff } from "../spectra/sniff.js";
import type { Spectrum } from "../spectra/spectrum.js";
import { publicName } from "../storage/location.js";
import type { ClassCount } from "./describe/classes.js";
import { countClasses } from "./describe/classes.js";
import type { FileDescription } from "./describe/description.js";

export interface DescribeOptions
  extends Pick<OpenOptions, "reader" | "variable" | "nodata" | "wavelengths" | "glt">,
    Pick<Watcher, "onWarning"> {
  /** A pixel whose values to read, counted from 0. */
  readonly pixel?: readonly [row: number, column: number];
}

export interface SceneDescription extends Omit<SceneInfo, "chunk" | "storage"> {
  readonly kind: "scene";
  /** The grid on which a lookup table places a swath. */
  readonly map: (Size & { readonly georeference: Georeference }) | null;
  /** As stored, before gain and offset. */
  readonly pixel: readonly number[] | null;
  /** With `anyKind`, the values of a mask or a classification. */
  readonly classes?: readonly ClassCount[];
}

export interface SpectraDescription {
  readonly kind: "spectra";
  readonly path: string;
  readonly holder?: "workbook" | "dictionary";
  readonly spectra: readonly Spectrum[];
  /** With `anyKind`, what --wavelengths would take from the file, if it can be read so too. */
  readonly asWavelengths?: FileDescription["facts"];
}

async function readPixel({ info, read }: Scene, [row, column]: readonly [number, number]): Promise<number[]> {
  const within = (index: number, count: number): boolean => Number.isInteger(index) && index >= 0 && index < count;
  if (!within(row, info.height) || !within(column, info.width)) {
    const range = `rows 0 to ${info.height - 1} and columns 0 to ${info.width - 1}`;
    throw new InputError(`${info.path}: pixel ${row},${column} is outside its ${range}. Give ROW,COL, counted from 0.`);
  }
  const block = await read({ row, column, width: 1, height: 1 });
  return Array.from({ length: info.bands }, (_, band) => sampleAt(block, 0, 0, band));
}

export function warnOfNoScene(path: string, { onWarning, ...options }: DescribeOptions): void {
  const given = Object.entries(options).flatMap(([key, value]) => (value === undefined ? [] : [`--${key}`]));
  if (given.length > 0) onWarning?.(`${publicName(path)} is no scene, so no use is made of ${given.join(" or ")}.`);
}

/** What is read from a scene or a file of spectra. Unless `withClasses`, it reads no pixel but the one asked for. */
export async function describeFile(
  path: string,
  { pixel, onWarning, ...options }: DescribeOptions = {},
  withClasses: boolean = false,
): Promise<SceneDescription | SpectraDescription> {
  const { kind } = options.reader !== "gdal" && (await isSpectraFile(path)) ? await sniff(path) : { kind: null };
  // A matrix may be spectra or an image, and these options tell.
  if (kind && !(kind === "arrays" && (pixel || options.variable))) {
    if (pixel) throw new InputError(`${path}: this is a file of spectra, which has no pixels. Leave out --pixel.`);
    warnOfNoScene(path, { ...options, onWarning });
    const holder = kind === "workbook" || kind === "dictionary" ? { holder: kind } : {};
    return { kind: "spectra", path, ...holder, spectra: await readSpectra(path) };
  }
  const scene = await openScene(path, options);
  try {
    const { chunk: _chunk, storage: _storage, ...info } = scene.info;
    for (const warning of info.warnings) onWarning?.(warning);
    const { lookup } = scene;
    const map = lookup && { width: lookup.width, height: lookup.height, georeference: lookup.georeference };
    const values = pixel ? await readPixel(scene, pixel) : null;
    const classes = withClasses ? await countClasses(scene) : null;
    return { kind: "scene", ...info, map, pixel: values, ...(classes && { classes }) };
  } finally {
    await scene.close();
  }
}
