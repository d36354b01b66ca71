// The METADATA.XML of EnMAP and of DESIS, which DLR writes to nearly the same schema.

import { InputError } from "../../common/errors.js";
import {
  canListBeside,
  fileName,
  findBeside,
  publicName,
  readSidecar,
  withoutExtension,
} from "../../storage/location.js";
import { isoTime, unlessAll } from "./bands.js";
import { parseDecimal } from "./fields.js";
import type { Metadata } from "./metadata.js";
import { children, parseXml, textOf, type XmlElement } from "./xml.js";

const IMAGE_NAME = /^(.*?)SPECTRAL_IMAGE(?:_(VNIR|SWIR))?/i;

export function isEnmapMetadata(xml: string): boolean {
  return xml.includes("<bandCharacterisation>");
}

/** The first element of a name, parsed alone: most of the file is megabytes of orbit data. */
function element(xml: string, name: string, path: string): XmlElement | undefined {
  const start = xml.indexOf(`<${name}>`);
  const end = xml.indexOf(`</${name}>`, start);
  return start < 0 || end < 0 ? undefined : children(parseXml(`${xml.slice(start, end)}</${name}>`, path), name)[0];
}

/** The whole of a METADATA.XML, or its first or last `bands` for the image of one of level 1B's two detectors. */
export function parseEnmapMetadata(xml: string, path: string, detector?: { name: string; bands: number }): Metadata {
  const table = element(xml, "bandCharacterisation", path);
  const all = [...children(table, "bandID"), ...children(table, "band")];
  const listed = !detector
    ? all
    : /vnir/i.test(detector.name)
      ? all.slice(0, detector.bands)
      : all.slice(-detector.bands);
  const column = (enmap: string, desis: string = enmap): number[] | null => {
    const values = listed.map((band) => parseDecimal(textOf(band, enmap) ?? textOf(band, desis) ?? "") ?? Number.NaN);
    return values.length > 0 && values.every(Number.isFinite) ? values : null;
  };
  const wavelengths = column("wavelengthCenterOfBand");
  if (!wavelengths) throw new InputError(`${path}: it lacks the wavelengths of the bands. Download it again.`);
  const text = (name: string): string => textOf(element(xml, name, path)) ?? "";
  const gains = unlessAll(1, column("GainOfBand", "gainOfBand"));
  return {
    wavelengths,
    fwhm: column("FWHMOfBand", "wavelengthWidthOfBand"),
    gains,
    offsets: unlessAll(0, column("OffsetOfBand", "offsetOfBand")),
    nodata: parseDecimal(text("backgroundValue")),
    reflectanceScale: gains && text("level") === "L2A" ? 1 : null,
    acquired: isoTime(text("startTime")),
  };
}

/** What the METADATA.XML beside an EnMAP or DESIS image says, if there is one. */
export async function enmapMetadata(dataPath: string, bands: number): Promise<Metadata> {
  const stem = withoutExtension(fileName(dataPath));
  const [, product, detector] = IMAGE_NAME.exec(stem) ?? [];
  if (product === undefined && (bands === 1 || !(await canListBeside(dataPath)))) return {};
  const names = [product ?? `${stem}-`, `${stem}_`, ""].map((start) => `${start}METADATA.XML`);
  const path = await findBeside(dataPath, names);
  const xml = path ? await readSidecar(path) : "";
  if (!path || (product === undefined && !isEnmapMetadata(xml))) return {};
  if (xml.trimEnd().endsWith(">") && !isEnmapMetadata(xml) && !/<level_X\b|<hsi_doc\b/.test(xml))
    return { warnings: [`${publicName(path)} is neither EnMAP's metadata nor DESIS's, so it is ignored.`] };
  const metadata = parseEnmapMetadata(xml, publicName(path), detector ? { name: detector, bands } : undefined);
  const listed = metadata.wavelengths?.length;
  if (listed === bands) return { files: [path], ...metadata };
  return { warnings: [`${publicName(path)} lists ${listed} bands and the image has ${bands}, so it is ignored.`] };
}
