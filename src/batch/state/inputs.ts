import { createHash } from "node:crypto";
import { InputError } from "../../common/errors.js";
import { decodeText } from "../../common/text.js";
import { vectorSidecars } from "../../geo/vector/read.js";
import { findData, findHeader, isHeaderName } from "../../raster/formats/envi/files.js";
import { positionSidecarNames } from "../../raster/metadata/position-sidecars.js";
import { SETTINGS, type Settings } from "../../run/settings.js";
import { isUsgs } from "../../spectra/formats/usgs.js";
import { readLibrary } from "../../spectra/read.js";
import { parseFileSetting, parseSource, splitName } from "../../spectra/source.js";
import { stampOf } from "../../storage/fingerprint.js";
import {
  beside,
  fileName,
  namesBeside,
  readHead,
  rememberingNames,
  sizeOfFile,
  withoutExtension,
} from "../../storage/location.js";
import { relativePath, resolvePath } from "../../storage/paths.js";
import type { Pipeline } from "../pipeline.js";

export const RAW_EXTENSION = /\.(img|dat|bil|bip|bsq|raw|bin)$/i;

const SIDECARS: readonly string[] = [".hdr", "-metadata.xml", "_metadata.xml"];
const USGS_HEAD_BYTES = 2 ** 15;
const GDAL_NOTES = /\.aux\.xml$/i;

/** For each file, by its path from `out`, text that changes when the file does. */
export type Stamps = Readonly<Record<string, string>>;

export function digestOf(value: unknown): string {
  return createHash("sha256").update(JSON.stringify(value)).digest("hex").slice(0, 32);
}

/** A file, and the other half of its ENVI pair if it has one. */
export async function withPartner(path: string, listed?: readonly string[]): Promise<string[]> {
  const partner = await (isHeaderName(path) ? findData(path, {}, listed) : findHeader(path, listed)).catch(() => null);
  return partner ? [path, partner] : [path];
}

/** As `withPartner`, for a file that need not be a raster: x.geojson is no partner of the x.hdr that describes x.img. */
export async function withOwnPartner(path: string): Promise<string[]> {
  const pair = await withPartner(path);
  if (pair.length === 1 || isHeaderName(path)) return pair;
  return ((await findData(pair[1]).catch(() => null)) ?? path) === path ? pair : [path];
}

/** In lower case, since the readers take any. */
function sidecarNames(path: string): string[] {
  const name = fileName(path).toLowerCase();
  const endings = SIDECARS.map((ending) => withoutExtension(name) + ending);
  const positions = positionSidecarNames(path).map((other) => other.toLowerCase());
  return [...endings, ...positions, `${name}.aux.xml`, `${name}.msk`, name.replace(/spectral_image.*/, "metadata.xml")];
}

/** A raster's files, and those beside them that change how it is read and may arrive after it. */
async function withSidecars(files: readonly string[], listed: readonly string[]): Promise<string[]> {
  const wanted = new Set(files.flatMap(sidecarNames));
  const own = new Set(files.map((file) => fileName(file).toLowerCase()));
  const found = listed
    .filter((name) => wanted.has(name.toLowerCase()) && !own.has(name.toLowerCase()))
    .map((name) => beside(files[0], name));
  const sizes = await Promise.all(found.map(sizeOfFile));
  return [...files, ...found.filter((_, i) => sizes[i] !== null)];
}

/** A GIS writes an .aux.xml when it shows a mask, and that must not fit a campaign again. */
async function filesOfNamed(path: string): Promise<string[]> {
  const pair = await withOwnPartner(path);
  const isRaster = pair.length > 1 || /\.tiff?$/i.test(path);
  if (isRaster) return (await withSidecars(pair, await namesBeside(path))).filter((file) => !GDAL_NOTES.test(file));
  // A USGS spectrum has its wavelengths in another file.
  const isRecord = /\.txt$/i.test(path) && isUsgs(await readHead(path, USGS_HEAD_BYTES).then(decodeText, () => ""));
  const library = isRecord ? await readLibrary(path, { kind: "text" }).catch(() => null) : null;
  return library ? [...library.files] : [...pair, ...(await vectorSidecars(path))];
}

function partsOf(key: keyof Settings, value: string): ReturnType<typeof parseFileSetting> {
  if (SETTINGS[key].inline?.test(value)) return { text: String(value) };
  return SETTINGS[key].picks ? parseFileSetting(value) : { path: value, text: null };
}

/** The files that the targets and settings name. */
export function namedFiles({ targets, settings }: Pipeline): string[] {
  const rejected = (settings.reject ?? []).map((text) => splitName(text).source);
  const sources = [...Object.values(targets).flat(), ...rejected, ...(settings.library ?? [])].map(parseSource);
  const paths = Object.entries(settings).filter(([key]) => SETTINGS[key as keyof Settings].kind === "path");
  return [
    ...sources.flatMap((source) => (source.kind === "file" ? [source.path] : [])),
    ...paths.flatMap(([key, value]) => partsOf(key as keyof Settings, value).path ?? []),
  ];
}

function stampFile(path: string): Promise<string> {
  // Opening the scene will name the cause.
  return stampOf(path).catch((error: unknown) => (error instanceof InputError ? "unreadable" : Promise.reject(error)));
}

/** Describes a pipeline's inputs in terms that stay the same when its folders move together. Reads each file and folder once. */
export class Inputs {
  private readonly known: Map<string, Promise<string>> = new Map();
  private readonly namesBeside: typeof namesBeside = rememberingNames();
  private shared?: Promise<Stamps>;

  constructor(readonly pipeline: Pipeline) {}

  keyOf(path: string): string {
    return relativePath(path, this.pipeline.out);
  }

  pathOf(key: string): string {
    return resolvePath(key, this.pipeline.out);
  }

  async stamps(paths: readonly string[]): Promise<Stamps> {
    const entries: [string, string][] = [];
    for (const path of paths.toSorted()) {
      const stamp = this.known.get(path) ?? stampFile(path);
      this.known.set(path, stamp);
      entries.push([this.keyOf(path), await stamp]);
    }
    return Object.fromEntries(entries);
  }

  /** Of the files that targets and settings name, which every scene shares. */
  sharedStamps(): Promise<Stamps> {
    this.shared ??= Promise.all(namedFiles(this.pipeline).map(filesOfNamed)).then((files) => this.stamps(files.flat()));
    return this.shared;
  }

  async sceneStamps(path: string): Promise<Stamps> {
    const listed = await this.namesBeside(path, fileName(path).split(/\.|spectral_image/i)[0]);
    return this.stamps(await withSidecars(await withPartner(path, listed), listed));
  }

  targets(): [name: string, source: unknown][] {
    return Object.entries(this.pipeline.targets).map(([name, source]) => [
      name,
      typeof source === "string" ? this.portable(source) : source.map((each) => this.portable(each)),
    ]);
  }

  /** The settings that can change a result, less those `ignored`. */
  settings(ignored: readonly (keyof Settings)[] = []): [key: string, value: unknown][] {
    const entries = Object.entries(this.pipeline.settings) as [keyof Settings, unknown][];
    return entries
      .filter(([key]) => key !== "threads" && key !== "memory" && !ignored.includes(key))
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([key, value]) => {
        if (SETTINGS[key].kind === "path") {
          const { path, text } = partsOf(key, value as string);
          return [key, (path ? this.keyOf(path) : "") + (text === null ? "" : `#${text}`)];
        }
        return [
          key,
          key === "reject" || key === "library" ? (value as string[]).map((source) => this.portable(source)) : value,
        ];
      });
  }

  private portable(text: string): unknown {
    const { name, source: unnamed } = splitName(text);
    const source = parseSource(unnamed);
    const key = source.kind === "file" ? [this.keyOf(source.path), source.text] : source.pixels;
    return name === null ? key : { name, key };
  }
}
