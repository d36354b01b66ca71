import { extname } from "node:path";
import { InputError } from "../../common/errors.js";
import { crsFromWkt } from "../../geo/crs/crs.js";
import { looksLikeWkt } from "../../geo/crs/wkt.js";
import { fileName, findBeside, publicName, readSidecar, withoutExtension } from "../../storage/location.js";
import { Fields, parseDecimal } from "./fields.js";
import type { Metadata } from "./metadata.js";

/** In the order of TIFF's tag: GDAL's name for each term, and the name in an .RPB file. */
const RPC_TERMS: readonly (readonly [gdal: string, rpb: string])[] = [
  ["line off", "lineoffset"],
  ["samp off", "sampoffset"],
  ["lat off", "latoffset"],
  ["long off", "longoffset"],
  ["height off", "heightoffset"],
  ["line scale", "linescale"],
  ["samp scale", "sampscale"],
  ["lat scale", "latscale"],
  ["long scale", "longscale"],
  ["height scale", "heightscale"],
  ["line num coeff", "linenumcoef"],
  ["line den coeff", "linedencoef"],
  ["samp num coeff", "sampnumcoef"],
  ["samp den coeff", "sampdencoef"],
];

/** The 92 terms, from GDAL's RPC domain, an .RPB or an _RPC.TXT, which has a key for each coefficient. */
export function rpcOf(fields: Fields): number[] | null {
  // A value may be followed by its unit.
  const numbers = (key: string): number[] =>
    (fields.text(key)?.split(/[\s,()]+/) ?? []).flatMap((word) => parseDecimal(word) ?? []);
  const numbered = (key: string): number[] => Array.from({ length: 20 }, (_, i) => numbers(`${key} ${i + 1}`)).flat();
  const terms = RPC_TERMS.flatMap(([gdal, rpb]) => [...numbers(gdal), ...numbers(rpb), ...numbered(gdal)]);
  const errors = ["bias", "rand"].map((kind) => numbers(`err ${kind}`)[0] ?? numbers(`err${kind}`)[0] ?? -1);
  return terms.length === 90 ? [...errors, ...terms] : null;
}

function rpcFile(text: string, name: string): Metadata {
  const entries = text.matchAll(/^[ \t]*(\w+)[ \t]*[:=][ \t]*(\([^()]*\)|[^;\n]*)/gm);
  const rpc = rpcOf(
    new Fields(
      name,
      Array.from(entries, ([, key, value]) => [key, value]),
    ),
  );
  return rpc ? { rpc } : { warnings: [`${name} does not hold a whole set of RPCs, and is ignored.`] };
}

/** A world file places the centre of the first pixel. */
function worldFile(text: string, name: string): Metadata {
  const terms = text.trim().split(/\s+/, 6).map(parseDecimal);
  if (terms.length < 6 || !terms.every(Number.isFinite))
    throw new InputError(`${name}: a world file has six numbers, one a line. Correct it, or remove it.`);
  const [a, d, b, e, x, y] = terms as number[];
  return { transform: [x - (a + b) / 2, a, b, y - (d + e) / 2, d, e] };
}

function prjFile(text: string): Metadata {
  return { crs: looksLikeWkt(text) ? crsFromWkt(text) : null };
}

type Sidecar = [names: string[], read: (text: string, name: string) => Metadata];

function sidecarsOf(dataPath: string): Sidecar[] {
  const stem = withoutExtension(fileName(dataPath));
  const type = extname(fileName(dataPath)).slice(1).toLowerCase();
  const named = (endings: string[]): string[] => endings.map((ending) => stem + ending);
  return [
    [named(type ? [`.${type[0]}${type.at(-1)}w`, `.${type}w`, ".wld"] : [".wld"]), worldFile],
    [named([".prj"]), prjFile],
    [named([".RPB", "_RPC.TXT"]), rpcFile],
  ];
}

/** Every name that `positionSidecars` looks for. */
export function positionSidecarNames(dataPath: string): string[] {
  return sidecarsOf(dataPath).flatMap(([names]) => names);
}

/** What a world file, a .prj and a file of RPCs beside the data say. */
export async function positionSidecars(dataPath: string): Promise<Metadata[]> {
  const found: Metadata[] = [];
  for (const [names, read] of sidecarsOf(dataPath)) {
    const path = await findBeside(dataPath, names);
    if (path) found.push({ files: [path], ...read(await readSidecar(path), publicName(path)) });
  }
  return found;
}
