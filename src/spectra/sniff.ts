import { decodeText } from "../common/text.js";
import { vectorFormat } from "../geo/vector/sniff.js";
import { findHeader, isHeaderName } from "../raster/formats/envi/files.js";
import { isEnviHeader, isSpectralLibrary, parseEnviHeader } from "../raster/formats/envi/header.js";
import type { Fields } from "../raster/metadata/fields.js";
import { isZip, openArchive } from "../storage/archive.js";
import { readHead, readSidecar, withSource } from "../storage/location.js";
import { publicName } from "../storage/paths.js";
import { isDictionaryFile } from "./dictionary-file.js";
import { isAsd } from "./formats/asd.js";
import { WORKBOOK } from "./formats/workbook.js";

export type FileKind =
  | { readonly kind: "asd" | "text" | "workbook" | "arrays" | "dictionary" | "vector" | "other" }
  | { readonly kind: "envi"; readonly header: Fields };

const HEAD_BYTES = 2 ** 16;
const ARRAYS = /^(\x93NUMPY|MATLAB [57]\.[03] MAT)/;
const TEXT_EXTENSION = /\.(csv|tsv|txt|sig|sed)$/i;
/** Rasters that are text: VRT and other XML, and ESRI's, GRASS's and Surfer's grids. */
const TEXT_RASTER = /^\s*(<\?xml|<\w*(Dataset|GDAL)|ncols\s|north:|DSAA\s)/i;

/** Less any character that the end of the head cuts in two. */
function textOf(head: Buffer): string {
  let end = head.length;
  while (end > HEAD_BYTES / 2 && head[end - 1] >= 0x80) end -= 2;
  return decodeText(head.subarray(0, end));
}

function shareOf(pattern: RegExp, text: string): number {
  return 1 - text.replace(pattern, "").length / text.length;
}

async function headerKind(path: string): Promise<FileKind> {
  const text = await readSidecar(path);
  const header = isEnviHeader(text) ? parseEnviHeader(text, path) : null;
  const isLibrary = header && (isSpectralLibrary(header) || header.text("spectra names") !== null);
  return isLibrary ? { kind: "envi", header } : { kind: "other" };
}

/** What a file is, by its contents. "arrays" and "other" may be rasters. */
export async function sniff(path: string): Promise<FileKind> {
  // An .spc of AVIRIS would pass for a table, but lists the widths of its bands.
  if (/\.spc$/i.test(publicName(path))) return { kind: "other" };
  if (isHeaderName(path)) return headerKind(path);
  const head = await readHead(path, HEAD_BYTES);
  if (isAsd(head)) return { kind: "asd" };
  if (ARRAYS.test(head.toString("latin1", 0, 16))) return { kind: "arrays" };
  if (isZip(head)) {
    const { names } = await withSource(path, openArchive);
    if (names.includes(WORKBOOK)) return { kind: "workbook" };
    if (names.some((name) => name.endsWith(".npy"))) return { kind: "arrays" };
  }
  const text = textOf(head);
  // ASD's text exports have a few zero bytes in their header.
  const isText = !(shareOf(/(?![\t\n])\p{Cc}/gu, text) > 0.05);
  const format = await withSource(path, vectorFormat);
  if (format && (isText || format !== "GeoJSON"))
    return { kind: (await isDictionaryFile(path)) ? "dictionary" : "vector" };
  // A table often shares its name with a cube or a library, whose header is then not its own.
  if (isText && TEXT_EXTENSION.test(publicName(path))) return { kind: TEXT_RASTER.test(text) ? "other" : "text" };
  const header = /\.tiff?$/i.test(publicName(path)) ? null : await findHeader(path);
  const isTable = isText && !TEXT_RASTER.test(text) && shareOf(/\d/g, text) > 0.3 && text.includes("\n");
  return header && !isTable ? headerKind(header) : { kind: isTable ? "text" : "other" };
}
