import type { Crs } from "../georeference.js";

export type GeoKeys = NonNullable<Crs["geoKeys"]>;

/** The keys of OGC GeoTIFF 1.1, less the parameters of projections, which methods.ts has. */
export const KEY = {
  model: 1024,
  rasterType: 1025,
  citation: 1026,
  geographic: 2048,
  geographicCitation: 2049,
  datum: 2050,
  primeMeridian: 2051,
  angularUnit: 2054,
  angularUnitSize: 2055,
  ellipsoid: 2056,
  semiMajor: 2057,
  semiMinor: 2058,
  inverseFlattening: 2059,
  primeMeridianLongitude: 2061,
  toWgs84: 2062,
  projected: 3072,
  projectedCitation: 3073,
  conversion: 3074,
  method: 3075,
  linearUnit: 3076,
  linearUnitSize: 3077,
} as const;

export const USER_DEFINED = 32767;
export const MODEL = { projected: 1, geographic: 2 } as const;

/** How ArcGIS and GDAL keep, in a citation, the WKT of a system that the keys cannot express. */
export const WKT_CITATION = "ESRI PE String = ";

export const DEGREE = 9102;
export const US_FOOT = 1200 / 3937;
export const METRES_IN: Readonly<Record<number, number>> = { 9001: 1, 9002: 0.3048, 9003: US_FOOT, 9036: 1000 };
export const DEGREES_IN: Readonly<Record<number, number>> = { 9101: 180 / Math.PI, 9102: 1, 9105: 0.9, 9122: 1 };

/** Whether a TIFF keeps this key's numbers as doubles, however whole they are. Other numbers are shorts. */
export function isDoubleKey(key: number): boolean {
  return [2053, 2055, 2057, 2058, 2059, 2061, 2062].includes(key) || (key >= 3077 && key <= 3096);
}

export function numberIn(keys: GeoKeys, key: number): number | null {
  const value = keys[key];
  const number = typeof value === "object" ? value[0] : value;
  return typeof number === "number" && Number.isFinite(number) ? number : null;
}

/** The EPSG code under `key`; null where it is absent or user-defined. */
export function codeIn(keys: GeoKeys, key: number): number | null {
  const code = numberIn(keys, key);
  return code !== null && code > 0 && code < USER_DEFINED ? code : null;
}
