import { crsFromWkt } from "../../../geo/crs/crs.js";
import type { GeoTransform } from "../../../geo/georeference.js";
import { isFile } from "../../../storage/location.js";
import { type Item, itemMetadata, ROLE } from "../../metadata/gdal-items.js";
import type { Metadata } from "../../metadata/metadata.js";
import type { GdalBand, GdalDataset } from "./library.js";

const DOMAINS: readonly string[] = ["", "ENVI", "IMAGERY"];
/** What GDAL gives a raster that has no transform. */
const IDENTITY = "0,1,0,0,0,1";

function itemsOf(owner: GdalBand | GdalDataset, band: number | null, domains: readonly string[]): Item[] {
  return domains.flatMap((domain) =>
    Object.entries(owner.getMetadata(domain)).map(([key, value]) => ({ band, domain, key, value })),
  );
}

function bandItems(band: GdalBand, number: number): Item[] {
  const roles = { description: band.description, scale: band.scale, offset: band.offset, nodata: band.noDataValue };
  const stated = Object.entries(roles).filter(([, value]) => value !== null);
  return [
    ...stated.map(([key, value]) => ({ band: number, domain: ROLE, key, value: String(value) })),
    ...itemsOf(band, number, DOMAINS),
  ];
}

function position(dataset: GdalDataset): Metadata {
  const terms = dataset.geoTransform;
  const transform = terms && terms.join() !== IDENTITY ? (terms as unknown as GeoTransform) : null;
  const controlPoints = dataset.getGCPs().map((point) => {
    return { column: point.dfGCPPixel, row: point.dfGCPLine, x: point.dfGCPX, y: point.dfGCPY, z: point.dfGCPZ };
  });
  const wkt = transform ? dataset.srs?.toWKT() : dataset.getGCPProjection();
  return { transform, controlPoints, crs: wkt ? crsFromWkt(wkt) : null };
}

export function gdalMetadata(name: string, dataset: GdalDataset, bands: readonly GdalBand[]): Metadata[] {
  const items = [...itemsOf(dataset, null, [...DOMAINS, "RPC"]), ...bands.flatMap(bandItems)];
  const files = dataset.getFileList().filter(isFile);
  return [{ files, ...position(dataset) }, ...itemMetadata(name, items, bands.length)];
}
