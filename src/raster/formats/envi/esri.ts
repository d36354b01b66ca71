import { quote } from "../../../common/words.js";
import { Fields } from "../../metadata/fields.js";

/** ENVI's codes, by the first letter of PIXELTYPE and then NBITS. */
const DATA_TYPES: Readonly<Record<string, number>> = { u8: 1, s16: 2, s32: 3, f32: 4, f64: 5, u16: 12, u32: 13 };

/** The `file type` of a translated header. */
export const ESRI = "ESRI";

export function isEsriHeader(text: string): boolean {
  return /^[ \t]*nrows[ \t]+\d/im.test(text) && /^[ \t]*ncols[ \t]+\d/im.test(text);
}

function dataType(esri: Fields): number {
  // A header for a .flt, known by its cell size, has neither key.
  const grid = esri.text("cellsize") !== null;
  const bits = esri.count("nbits", grid ? 32 : 8);
  const signed = bits > 8 && (esri.number("nodata") ?? 0) < 0;
  const kind = esri.text("pixeltype") ?? (grid && bits === 32 ? "float" : signed ? "signedint" : "unsignedint");
  const code = DATA_TYPES[`${kind[0].toLowerCase()}${bits}`];
  if (!code) throw esri.fault("nbits", `is ${bits} with pixels of type ${quote(kind)}, which only --reader gdal reads`);
  return code;
}

function byteOrder(esri: Fields, code: number): number {
  const order = esri.text("byteorder")?.toUpperCase() ?? (code === 1 ? "I" : "");
  if (!/^[ILM]/.test(order)) throw esri.fault("byteorder", "is not given as I or M");
  return order[0] === "M" ? 1 : 0;
}

/** The bytes that follow each minor and each major frame, as ENVI calls them. */
function padding(esri: Fields, layout: string, sampleBytes: number): [minor: number, major: number] {
  const [row, bands] = [esri.count("ncols") * sampleBytes, esri.count("nbands", 1)];
  if (layout === "bsq") return [0, esri.count("bandgapbytes", 0)];
  const bandRow = layout === "bil" ? esri.count("bandrowbytes", row) : row;
  const total = esri.count("totalrowbytes", bands * bandRow);
  if (bandRow < row || total < bands * bandRow) throw esri.fault("totalrowbytes", "or its bandrowbytes is too small");
  return [bandRow - row, total - bands * bandRow];
}

function mapInfo(esri: Fields): string {
  const [dx, dy] = ["xdim", "ydim"].map((key) => esri.number(key) ?? esri.number("cellsize") ?? 1);
  const above = esri.count("nrows");
  // The keys that place a point, and that point in ENVI's pixel coordinates.
  const anchors: [x: string, y: string, column: number, row: number][] = [
    ["ulxmap", "ulymap", 1.5, 1.5],
    ["xllcorner", "yllcorner", 1, above + 1],
    ["xllcenter", "yllcenter", 1.5, above + 0.5],
  ];
  const anchor = anchors.find(([x, y]) => esri.text(x) !== null && esri.text(y) !== null);
  if (!anchor) return "";
  return ["Arbitrary", anchor[2], anchor[3], esri.number(anchor[0]), esri.number(anchor[1]), dx, dy].join(", ");
}

/** ESRI's header for .bil, .bip, .bsq and .flt files, as the ENVI header that says the same. */
export function translateEsriHeader(text: string, path: string): Fields {
  const esri = new Fields(
    path,
    Array.from(text.matchAll(/^[ \t]*(\w+)[ \t]+(\S+)/gm), ([, key, value]) => [key, value]),
  );
  const code = dataType(esri);
  const layout = (esri.text("layout") ?? esri.text("interleaving") ?? "bil").toLowerCase();
  const [minor, major] = padding(esri, layout, esri.count("nbits", code === 4 ? 32 : 8) / 8);
  const envi = {
    "file type": ESRI,
    samples: esri.count("ncols"),
    lines: esri.count("nrows"),
    bands: esri.count("nbands", 1),
    "data type": code,
    interleave: layout,
    "byte order": byteOrder(esri, code),
    "header offset": esri.count("skipbytes", 0),
    "minor frame offsets": `0 ${minor}`,
    "major frame offsets": `0 ${major}`,
    "data ignore value": esri.text("nodata") ?? esri.text("nodata value") ?? "",
    "map info": mapInfo(esri),
    // Some cameras list the bands between WAVELENGTHS and WAVELENGTHS_END.
    wavelength: text.split(/^[ \t]*WAVELENGTHS(?:_END)?[ \t]*$/im)[1] ?? "",
  };
  return new Fields(
    path,
    Object.entries(envi).map(([key, value]) => [key, String(value)]),
  );
}
