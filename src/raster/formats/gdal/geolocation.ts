import { crsFromEpsg } from "../../../geo/crs/crs.js";
import type { Size } from "../../../geo/window.js";
import type { Coordinate, Geolocation } from "../../swath/geolocation.js";
import type { GdalDataset } from "./library.js";
import { gdalReader, gdalShape } from "./reader.js";

/** The longitudes and latitudes that GDAL names for a swath, as for classic netCDF; null unless each pixel has them. */
export function gdalGeolocation(
  name: string,
  dataset: GdalDataset,
  { width, height }: Size,
  open: (address: string) => GdalDataset,
): Geolocation | null {
  const items = dataset.getMetadata("GEOLOCATION");
  if (!items.X_DATASET || !items.Y_DATASET || /^PROJ/.test(items.SRS ?? "")) return null;
  // gdal_translate copies these names to its output, which then travels without the file that they name.
  const openIfThere = (address: string): GdalDataset | null => {
    try {
      return open(address);
    } catch {
      return null;
    }
  };
  const [x, y] = ["X", "Y"].map((axis): Coordinate | null => {
    const source = openIfThere(items[`${axis}_DATASET`]);
    if (!source) return null;
    const band = source.bands.get(Number(items[`${axis}_BAND`] ?? 1));
    const shape = gdalShape(name, source, [band]);
    if (shape.width !== width || shape.height !== height) return null;
    const { read } = gdalReader(name, source, [band], shape);
    return { band: 0, read, nodata: band.noDataValue, gains: [band.scale ?? 1], offsets: [band.offset ?? 0] };
  });
  return x && y && { name, width, height, x, y, crs: crsFromEpsg(4326), inDegrees: true };
}
