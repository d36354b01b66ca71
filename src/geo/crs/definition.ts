import { METHODS, type Method, type Parameters } from "./methods.js";

export interface Ellipsoid {
  readonly semiMajor: number;
  /** 0 for a sphere. */
  readonly inverseFlattening: number;
}

export interface Datum {
  readonly name: string;
  /** The EPSG geographic system that stands on it. */
  readonly geographic: number | null;
  readonly ellipsoid: Ellipsoid | null;
  /** Degrees east of Greenwich. */
  readonly primeMeridian: number;
  /** The 3 or 7 terms of a Helmert shift, where the source gives its own. */
  readonly toWgs84: readonly number[] | null;
}

export interface Formula {
  readonly method: Method;
  readonly parameters: Parameters;
}

/** A coordinate system spelt out: what WKT, GeoTIFF keys and ENVI headers have in common. */
export interface Definition {
  readonly name: string;
  readonly datum: Datum;
  /** A formula or the EPSG code of one; null for longitude and latitude. */
  readonly conversion: Formula | number | null;
  /** Metres, or degrees where there is no conversion. */
  readonly unit: number;
}

export function datumOf(name: string, geographic: number | null, ellipsoid: Ellipsoid | null = null): Datum {
  return { name, geographic, ellipsoid, primeMeridian: 0, toWgs84: null };
}

export function ellipsoidOfAxes(semiMajor: number, semiMinor: number): Ellipsoid {
  return { semiMajor, inverseFlattening: semiMajor === semiMinor ? 0 : semiMajor / (semiMajor - semiMinor) };
}

export function utm(zone: number, south: boolean): Formula {
  return {
    method: METHODS.transverseMercator,
    parameters: { latitude: 0, longitude: 6 * zone - 183, scale: 0.9996, easting: 5e5, northing: south ? 1e7 : 0 },
  };
}

/** The formula of an EPSG conversion code that is a UTM zone. */
export function utmOfConversion(code: number): Formula | null {
  const zone = code % 100;
  return [16000, 16100].includes(code - zone) && zone >= 1 && zone <= 60 ? utm(zone, code > 16100) : null;
}
