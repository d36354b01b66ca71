import { extname } from "node:path";
import { InputError } from "../../../common/errors.js";
import {
  beside,
  fileName,
  findBeside,
  namesBeside,
  publicName,
  sizeOfFile,
  withoutExtension,
} from "../../../storage/location.js";

const RAW: readonly string[] = ["", ".img", ".dat", ".bil", ".bip", ".bsq", ".raw", ".bin", ".sli", ".lib", ".flt"];
const PACKED: readonly string[] = RAW.map((extension) => `${extension}.gz`);
const TIFF: readonly string[] = [".tif", ".tiff"];

export function isHeaderName(path: string): boolean {
  return /\.hdr$/i.test(fileName(path));
}

export function isRawName(path: string): boolean {
  return RAW.includes(extname(fileName(path).replace(/\.gz$/i, "")).toLowerCase());
}

/** x.img.hdr or else x.hdr, for x.img or x.img.gz. */
export function findHeader(dataPath: string, listed?: readonly string[]): Promise<string | null> {
  const name = fileName(dataPath);
  const unpacked = name.replace(/\.gz$/i, "");
  return findBeside(dataPath, [`${name}.hdr`, `${unpacked}.hdr`, `${withoutExtension(unpacked)}.hdr`], listed);
}

/** What a header tells of its data file, to choose among several of one name. */
export interface DataHints {
  readonly tiff?: boolean;
  readonly bytes?: number;
  readonly interleave?: string | null;
}

async function listedCandidates(
  headerPath: string,
  stem: string,
  hints: DataHints,
  names: readonly string[],
): Promise<string[]> {
  const alike = names.filter(
    (name) =>
      name.toLowerCase().startsWith(stem.toLowerCase()) && /^(\.(?!hdr$)[^.]+)?(\.gz)?$/i.test(name.slice(stem.length)),
  );
  const sizes = await Promise.all(alike.map((name) => sizeOfFile(beside(headerPath, name))));
  const lowered = new Set(names.map((name) => name.toLowerCase()));
  const extension = (name: string): string => name.slice(stem.length).toLowerCase();
  const fits = (name: string): boolean => sizes[alike.indexOf(name)] === hints.bytes;
  const known = (name: string): boolean => [...RAW, ...PACKED, ...TIFF].includes(extension(name));
  const preferences: ((name: string) => boolean)[] = [
    (name) => name.startsWith(stem),
    (name) => extension(name) === "" || !lowered.has(`${name.toLowerCase()}.hdr`),
    (name) => TIFF.includes(extension(name)) === Boolean(hints.tiff),
    (name) => extension(name) === "",
    fits,
    known,
    (name) => !PACKED.includes(extension(name)),
    (name) => extension(name) === `.${hints.interleave?.toLowerCase()}`,
  ];
  let candidates = alike
    .filter((_, i) => sizes[i] !== null)
    .filter((name) => known(name) || (/^\.(?!hdr$)[^.]+$/.test(extension(name)) && fits(name)));
  for (const preferred of preferences) if (candidates.some(preferred)) candidates = candidates.filter(preferred);
  return candidates;
}

/** The data file of x.hdr or x.img.hdr; null if there is none. */
export async function findData(
  headerPath: string,
  hints: DataHints = {},
  listed?: readonly string[],
): Promise<string | null> {
  const stem = withoutExtension(fileName(headerPath));
  const names = listed ?? (await namesBeside(headerPath, stem));
  const candidates = await listedCandidates(headerPath, stem, hints, names);
  if (candidates.length > 1) {
    const both = candidates.join(" and ");
    throw new InputError(`${publicName(headerPath)}: it could be the header of ${both}. Give the data file instead.`);
  }
  if (candidates.length === 1) return beside(headerPath, candidates[0]);
  const extensions = hints.tiff ? TIFF : [...RAW, ...TIFF, ...PACKED];
  return findBeside(
    headerPath,
    extensions.map((extension) => stem + extension),
    names,
  );
}
