import { crsFromEpsg, crsFromWkt } from "../../../geo/crs/crs.js";
import { looksLikeWkt } from "../../../geo/crs/wkt.js";
import type { Crs, GeoTransform } from "../../../geo/georeference.js";
import { isInvertible } from "../../../geo/georeference.js";
import type { Size } from "../../../geo/window.js";
import { Fields } from "../../metadata/fields.js";
import type { Metadata } from "../../metadata/metadata.js";
import type { Axes } from "../array/axes.js";
import { leafOf } from "../array/choose.js";
import { enviPosition } from "../envi/position.js";
import { bandFacts } from "./bands.js";
import type { Hdf5Array, Hdf5File } from "./file.js";
import { arraysNear, attributesNear, type Entry, entriesNear, firstNumbers, firstText } from "./nearby.js";

const WKT = /^(crs_wkt|spatial_ref|Coordinate_System_String|esri_pe_string)$/i;
/** By the CF conventions' standard names. */
const COORDINATES: Readonly<Record<string, RegExp>> = {
  longitude: /^(nav_)?lon(g|s|gitudes?)?(_VNIR)?$/i,
  latitude: /^(nav_)?lat(s|itudes?)?(_VNIR)?$/i,
};

/** The datasets that are the scales of a grid's two dimensions. */
export interface Scales {
  readonly column: string | null;
  readonly row: string | null;
}

export interface Position extends Metadata {
  /** The file's first row is the southernmost. It is read last, as GDAL does, and the transform is of that reading. */
  readonly flipped?: boolean;
}

/** Attributes of the CF grid mapping that a dataset names, or failing that of the file's only likely one. */
function mappingAttributes(file: Hdf5File, name: string, pattern: RegExp): Entry[] {
  const named = leafOf(file.text(name, "grid_mapping")?.split(":")[0] ?? "");
  const mappings = arraysNear(file, name, named ? /./ : /^(crs|spatial_ref|transverse_mercator)$/);
  const mapping = mappings.find((array) => !named || leafOf(array.name) === named);
  return attributesNear(file, mapping?.name ?? "", pattern);
}

export function crsNear(file: Hdf5File, name: string): Crs | null {
  const wkt = firstText(file, [...mappingAttributes(file, name, WKT), ...entriesNear(file, name, WKT)]);
  const [code] = firstNumbers(file, entriesNear(file, name, /^epsg([ _]code)?$/i), 1) ?? [0];
  if (Number.isInteger(code) && code > 0) return crsFromEpsg(code);
  return wkt && looksLikeWkt(wkt) ? crsFromWkt(wkt) : null;
}

function usable(terms: readonly number[] | null): GeoTransform | null {
  return terms && isInvertible(terms) ? (terms.map((term) => term + 0) as unknown as GeoTransform) : null;
}

/** The transform that the file states outright. EMIT's is that of its lookup table. */
export function statedTransform(file: Hdf5File, name: string): GeoTransform | null {
  const pattern = /^geo_?transform$/i;
  return usable(
    firstNumbers(file, [...mappingAttributes(file, name, pattern), ...entriesNear(file, name, pattern)], 6),
  );
}

/** The outer edge and the step of evenly spaced pixel centres. */
function evenSteps(file: Hdf5File, scale: string | null): [edge: number, step: number] | null {
  const values = scale !== null && file.array(scale) ? file.numbers(scale) : null;
  if (!values || values.length < 2) return null;
  const step = (values[values.length - 1] - values[0]) / (values.length - 1);
  const even = values.every((value, i) => Math.abs(value - values[0] - i * step) < Math.abs(step) / 4);
  return even ? [values[0] - step / 2, step] : null;
}

/** A grid placed by the CF conventions' coordinate variables; null if it has none that are positions. */
export function coordinatePosition(file: Hdf5File, name: string, scales: Scales, size: Size): Position | null {
  const [x, y] = [evenSteps(file, scales.column), evenSteps(file, scales.row)];
  if (!x || !y || !/^(x|lon|longitude|easting)$/i.test(leafOf(scales.column ?? ""))) return null;
  const crs = crsNear(file, name) ?? (/^lon/i.test(leafOf(scales.column ?? "")) ? crsFromEpsg(4326) : null);
  const unit = file.text(scales.column ?? "", "units");
  if (!crs && !unit) return null;
  const stated = statedTransform(file, name);
  if (stated && (stated[2] !== 0 || stated[4] !== 0)) return { transform: stated, crs };
  const flipped = y[1] > 0;
  const metres = crs && unit === "km" ? 1000 : 1;
  const terms = [x[0], x[1], 0, flipped ? y[0] + size.height * y[1] : y[0], 0, -Math.abs(y[1])].map((t) => t * metres);
  // Coordinates are often rounded to float32, and a stated transform is often left over from before a crop.
  const drift = (i: number): number => Math.abs((stated?.[i] ?? Number.NaN) - terms[i]);
  const agrees =
    drift(0) + size.width * drift(1) < Math.abs(terms[1]) / 4 && drift(3) + size.height * drift(5) < -terms[5] / 4;
  return { transform: agrees ? stated : usable(terms), crs, flipped };
}

/** The one grid of an HDF-EOS file, such as Tanager's. */
function eosPosition(file: Hdf5File, name: string, { width, height }: Size): Position | null {
  const text = name.startsWith("HDFEOS/GRIDS/") ? file.text("HDFEOS INFORMATION/StructMetadata.0") : null;
  const grid = text?.split("GridName=").find((part) => part.startsWith(`"${name.split("/")[2]}"`));
  const field = (key: string): number[] =>
    new RegExp(`\\b${key}=\\(?([^)\\n]*)`)
      .exec(grid ?? "")?.[1]
      .split(",")
      .map(Number) ?? [];
  const [[left, top], [right, bottom], [zone]] = ["UpperLeftPointMtrs", "LowerRightMtrs", "ZoneCode"].map(field);
  const transform = usable([left, (right - left) / width, 0, top, 0, (bottom - top) / height]);
  if (!transform || !grid?.includes("GCTP_UTM")) return null;
  const zoned = Math.abs(zone) <= 60 && zone !== 0 ? crsFromEpsg((zone > 0 ? 32600 : 32700) + Math.abs(zone)) : null;
  return { transform, crs: crsNear(file, name) ?? zoned };
}

/** A grid placed by NEON's copy of ENVI's `map info`, by HDF-EOS, or by a stated transform. */
export function statedPosition(file: Hdf5File, name: string, size: Size): Position | null {
  const mapInfo = firstText(file, entriesNear(file, name, /^map[ _]info$/i));
  const envi = mapInfo === null ? null : enviPosition(new Fields(file.path, [["map info", mapInfo]]));
  const transform = envi?.transform ?? statedTransform(file, name);
  return transform ? { transform, crs: crsNear(file, name) ?? envi?.crs } : eosPosition(file, name, size);
}

/** The arrays of a swath that give each pixel's longitude and latitude. */
export interface GeolocationPlan {
  /** Longitudes, then latitudes. */
  readonly arrays: readonly Hdf5Array[];
  readonly axes: Axes;
  readonly scalings: readonly Metadata[];
}

/** `order` is that of the rows and columns in the cube `name`, which its positions share. */
export function findGeolocation(file: Hdf5File, name: string, size: Size, order: Axes): GeolocationPlan | undefined {
  const axes = order.filter((axis) => axis === "row" || axis === "column");
  const shape = axes.map((axis) => (axis === "row" ? size.height : size.width)).join();
  const fitting = arraysNear(file, name, /./).filter(
    (array) => array.dtype && array.name !== name && array.shape.join().replace(/^(1,)+/, "") === shape,
  );
  const [x, y] = Object.entries(COORDINATES).map(
    ([standard, pattern]) =>
      fitting.find((array) => pattern.test(leafOf(array.name))) ??
      fitting.find((array) => file.text(array.name, "standard_name") === standard),
  );
  if (!x || !y || x.shape.length !== y.shape.length) return undefined;
  return {
    arrays: [x, y],
    axes: [...x.shape.slice(2).map(() => null), ...axes],
    scalings: [x, y].map((array) => bandFacts(file, array.name, 1, null)),
  };
}
