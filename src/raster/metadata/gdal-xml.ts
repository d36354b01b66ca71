import { InputError } from "../../common/errors.js";
import { crsFromEpsg, crsFromWkt } from "../../geo/crs/crs.js";
import type { Crs, GeoTransform } from "../../geo/georeference.js";
import { fileName, findBeside, publicName, readSidecar } from "../../storage/location.js";
import { type Item, itemMetadata, ROLE } from "./gdal-items.js";
import type { Metadata } from "./metadata.js";
import { attribute, children, parseXml, textOf, type XmlElement } from "./xml.js";

const BAND_ROLES: Readonly<Record<string, string>> = {
  Description: "description",
  Scale: "scale",
  Offset: "offset",
  NoDataValue: "nodata",
};

/** Like GDAL, goes on without XML that is damaged. */
function fromXml(xml: string, path: string, read: (document: XmlElement) => Metadata[]): Metadata[] {
  try {
    return xml.trim() === "" ? [] : read(parseXml(xml, path));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return [{ warnings: [`${error.message} Until then its wavelengths, scales and position are ignored.`] }];
  }
}

function tagItems(document: XmlElement): Item[] {
  return children(document, "GDALMetadata", "Item").map((item) => {
    const [sample, role] = [attribute(item, "sample"), attribute(item, "role")];
    return {
      band: sample === undefined ? null : Number(sample),
      domain: role ? ROLE : (attribute(item, "domain") ?? ""),
      key: role ?? attribute(item, "name") ?? "",
      value: textOf(item) ?? "",
    };
  });
}

/** What a TIFF's GDAL_METADATA tag says. */
export function tagMetadata(path: string, xml: string, bands: number): Metadata[] {
  return fromXml(xml, path, (document) => itemMetadata(path, tagItems(document), bands));
}

function auxItems(owner: XmlElement | undefined, band: number | null): Item[] {
  const roles = Object.entries(BAND_ROLES).flatMap(([name, key]) =>
    children(owner, name).map((element) => ({ band, domain: ROLE, key, value: textOf(element) ?? "" })),
  );
  const items = children(owner, "Metadata").flatMap((list) =>
    children(list, "MDI").map((item) => ({
      band,
      domain: attribute(list, "domain") ?? "",
      key: attribute(item, "key") ?? "",
      value: textOf(item) ?? "",
    })),
  );
  return [...roles, ...items];
}

function crsOf(text: string | undefined): Crs | null {
  if (!text) return null;
  return /^EPSG:\d+$/i.test(text) ? crsFromEpsg(Number(text.slice("EPSG:".length))) : crsFromWkt(text);
}

function auxPosition(dataset: XmlElement | undefined): Metadata {
  const terms = textOf(dataset, "GeoTransform")?.split(",").map(Number);
  const [list] = children(dataset, "GCPList");
  const controlPoints = children(list, "GCP").map((point) => {
    const [column, row, x, y, z] = ["Pixel", "Line", "X", "Y", "Z"].map((name) => Number(attribute(point, name) ?? 0));
    return { column, row, x, y, z };
  });
  const transform = terms?.length === 6 ? (terms as unknown as GeoTransform) : null;
  return { transform, controlPoints, crs: crsOf(textOf(dataset, "SRS") ?? attribute(list, "Projection")) };
}

/** What the .aux.xml beside a file says, if there is one. Its copy of a file's own ENVI header may be out of date. */
export async function auxMetadata(dataPath: string, bands: number, hasHeader: boolean = false): Promise<Metadata[]> {
  const path = await findBeside(dataPath, [`${fileName(dataPath)}.aux.xml`]);
  if (!path) return [];
  const name = publicName(path);
  return fromXml(await readSidecar(path), name, (document) => {
    const [dataset] = children(document, "PAMDataset");
    const items = [
      ...auxItems(dataset, null).filter(({ domain }) => !(hasHeader && domain === "ENVI")),
      ...children(dataset, "PAMRasterBand").flatMap((band) => auxItems(band, Number(attribute(band, "band")) - 1)),
    ];
    return [{ files: [path], ...auxPosition(dataset) }, ...itemMetadata(name, items, bands)];
  });
}
