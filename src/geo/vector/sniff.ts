import { decodeText } from "../../common/text.js";
import { isZip, openArchive } from "../../storage/archive.js";
import { readBytes, type Source } from "../../storage/source.js";

export type VectorFormat =
  "GeoJSON" | "Shapefile" | "zipped Shapefile" | "GeoPackage" | "KML" | "KMZ" | "ENVI ROI (XML)" | "ENVI ROI (text)";

const HEAD_BYTES = 2 ** 12;
const SHAPEFILE_CODE = "\0\0\x27\x0a";

function textFormat(name: string, head: string): VectorFormat | null {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: a GeoJSON sequence starts with a record separator
  if (/^[\s\x1e]*(\[\s*)?\{\s*["}]/.test(head) || /\.(geo)?json$/i.test(name)) return "GeoJSON";
  if (/^\s*</.test(head) && /<RegionsOfInterest[\s>]/i.test(head)) return "ENVI ROI (XML)";
  if (/\.kml$/i.test(name) || (/^\s*</.test(head) && /<(\w+:)?kml[\s>]/i.test(head))) return "KML";
  return /^[ \t"]*; ?(ENVI Output of ROIs|Number of ROIs)/im.test(head) ? "ENVI ROI (text)" : null;
}

/** Which vector format a file is in, by its contents; null for none. Any JSON passes for GeoJSON. */
export async function vectorFormat(source: Source): Promise<VectorFormat | null> {
  const head = await readBytes(source, 0, Math.min(source.size, HEAD_BYTES));
  const start = head.toString("latin1", 0, 16);
  if (/\.shp$/i.test(source.name) || (start.startsWith(SHAPEFILE_CODE) && !/\.shx$/i.test(source.name)))
    return "Shapefile";
  if (start === "SQLite format 3\0") return "GeoPackage";
  if (!isZip(head)) return textFormat(source.name, decodeText(head));
  const { names } = await openArchive(source);
  if (names.some((name) => /\.shp$/i.test(name))) return "zipped Shapefile";
  return names.some((name) => /\.kml$/i.test(name)) ? "KMZ" : null;
}
