import { escapeMarkup } from "../../common/markup.js";
import type { BandStatistics } from "../../compute/kernels/statistics.js";
import type { Size } from "../../geo/window.js";
import { TAG } from "../formats/tiff/tags.js";
import { type Tag, textTag } from "./directory.js";
import { BYTE_NODATA, type CogOptions, type RasterClass } from "./options.js";

const DEFLATE = 8;
const [MIN_IS_BLACK, PALETTE] = [1, 3];
const [BY_PIXEL, BY_BAND] = [1, 2];
const [UNSIGNED, FLOAT] = [1, 3];

function short(id: number, value: number, count: number = 1): Tag {
  return { id, type: "short", values: new Uint16Array(count).fill(value) };
}

function long(id: number, value: number): Tag {
  return { id, type: "long", values: [value] };
}

function colourMap(classes: readonly RasterClass[]): Tag {
  const values = new Uint16Array(3 * 256);
  for (const [value, { colour }] of classes.entries())
    for (const [channel, level] of colour.entries()) values[256 * channel + value] = 257 * level;
  return { id: TAG.colourMap, type: "short", values };
}

/** What the full image and each overview say of their samples. */
export function imageTags(size: Size, bands: number, tile: number, overview: boolean, options: CogOptions): Tag[] {
  const bytes = options.type === "uint8";
  return [
    ...(overview ? [long(TAG.subfileType, 1)] : []),
    long(TAG.width, size.width),
    long(TAG.height, size.height),
    short(TAG.bits, bytes ? 8 : 32, bands),
    short(TAG.compression, DEFLATE),
    short(TAG.photometric, options.classes ? PALETTE : MIN_IS_BLACK),
    short(TAG.samples, bands),
    short(TAG.planar, bands > 1 ? BY_BAND : BY_PIXEL),
    ...(options.classes ? [colourMap(options.classes)] : []),
    short(TAG.tileWidth, tile),
    short(TAG.tileHeight, tile),
    ...(bands > 1 ? [short(TAG.extraSamples, 0, bands - 1)] : []),
    short(TAG.sampleFormat, bytes ? UNSIGNED : FLOAT, bands),
    textTag(TAG.nodata, bytes ? String(BYTE_NODATA) : "nan"),
  ];
}

function bandItems(band: number, pixels: number, statistics: BandStatistics, options: CogOptions): string[] {
  const { description, wavelength, fwhm } = options.bands?.[band] ?? {};
  const item = (name: string, value: string | number | undefined, more: string = ""): string[] => {
    if (value === undefined || Number.isNaN(value)) return [];
    // GDAL unescapes an item's text once more after it has parsed the XML.
    const text = escapeMarkup(String(value)).replaceAll("&", "&amp;");
    return [`<Item name="${name}" sample="${band}"${more}>${text}</Item>`];
  };
  return [
    item("DESCRIPTION", description, ' role="description"'),
    item("STATISTICS_MINIMUM", statistics.minimum),
    item("STATISTICS_MAXIMUM", statistics.maximum),
    item("STATISTICS_MEAN", statistics.mean),
    item("STATISTICS_STDDEV", statistics.deviation),
    item("STATISTICS_VALID_PERCENT", (100 * statistics.count) / pixels),
    item("wavelength", wavelength),
    item("fwhm", fwhm),
    item("wavelength_units", wavelength && "Nanometers"),
    item("CENTRAL_WAVELENGTH_UM", wavelength && wavelength / 1000, ' domain="IMAGERY"'),
    item("FWHM_UM", fwhm && fwhm / 1000, ' domain="IMAGERY"'),
    ...(options.classes ?? []).map(({ name }, value) => item(`CLASS_${value}`, name)),
  ].flat();
}

/** Each band's description, statistics and wavelength, where GDAL looks for them. */
export function metadataTag(size: Size, statistics: readonly BandStatistics[], options: CogOptions): Tag {
  const items = statistics.flatMap((ofBand, band) => bandItems(band, size.width * size.height, ofBand, options));
  return textTag(TAG.gdalMetadata, `<GDALMetadata>\n${items.join("\n")}\n</GDALMetadata>`);
}
