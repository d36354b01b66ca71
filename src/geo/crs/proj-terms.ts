import type { Crs } from "../georeference.js";
import type { Datum, Definition, Formula } from "./definition.js";
import { conversionTerms, type ProjTerms, parseProj, systemTerms } from "./epsg.js";
import { definitionOfKeys, metresIn } from "./key-definition.js";
import { METHODS } from "./methods.js";
import { readWkt } from "./wkt-definition.js";

/** Geographic systems whose coordinates are not degrees, which their terms do not say. */
const IN_GRADS: readonly number[] = [4807, 4810, 4811, 4816, 4821, 4901, 4902];

function formulaTerms({ method, parameters }: Formula): ProjTerms {
  const { latitude = 0, longitude = 0, parallel1, parallel2, scale = 1, easting = 0, northing = 0 } = parameters;
  const terms = {
    ...parseProj(`+proj=${method.proj}`),
    lat_0: latitude,
    lon_0: longitude,
    k_0: scale,
    x_0: easting,
    y_0: northing,
  };
  if (method === METHODS.polar) {
    return Math.abs(latitude) === 90 ? terms : { ...terms, lat_0: latitude < 0 ? -90 : 90, lat_ts: latitude };
  }
  if (method === METHODS.lambert1) return { ...terms, lat_1: latitude };
  if ("skew" in method.keys) {
    const { azimuth = 0, skew = azimuth } = parameters;
    if (method === METHODS.hotineB && azimuth === 90 && skew === 90) return { ...terms, proj: "somerc" };
    return { ...terms, lonc: longitude, alpha: azimuth, gamma: skew };
  }
  if ("parallel2" in method.keys) return { ...terms, lat_1: parallel1 ?? 0, lat_2: parallel2 ?? parallel1 ?? 0 };
  return "parallel1" in method.keys ? { ...terms, lat_ts: parallel1 ?? 0 } : terms;
}

function datumTerms({ geographic, ellipsoid, primeMeridian, toWgs84 }: Datum): ProjTerms | null {
  const own: ProjTerms = toWgs84 ? { towgs84: toWgs84.join() } : {};
  const { proj, datum, ...known } = (geographic === null ? null : systemTerms(geographic)) ?? {};
  if (proj === "longlat") return { ...known, ...(datum ? { datum } : {}), ...own };
  if (!ellipsoid) return null;
  const { semiMajor: a, inverseFlattening } = ellipsoid;
  return { a, b: inverseFlattening ? a - a / inverseFlattening : a, pm: primeMeridian, ...own };
}

function definitionTerms({ datum, conversion, unit }: Definition): ProjTerms | null {
  const base = datumTerms(datum);
  if (conversion === null) return base && unit === 1 ? { proj: "longlat", ...base } : null;
  const projection = typeof conversion === "number" ? conversionTerms(conversion) : formulaTerms(conversion);
  return base && projection && { ...projection, ...base, to_meter: unit };
}

/** What the source spells out, whether or not it gives a code too. */
export function definitionOf({ wkt, geoKeys }: Crs): Definition | null {
  return (geoKeys && definitionOfKeys(geoKeys)) ?? (wkt === null ? null : (readWkt(wkt)?.definition ?? null));
}

/** A system as the terms of a PROJ string; null if it is not known. */
export function projTermsOf(crs: Crs): ProjTerms | null {
  const { epsg, geoKeys } = crs;
  const definition = definitionOf(crs);
  if (epsg !== null && IN_GRADS.includes(epsg)) return null;
  const coded = epsg === null ? null : systemTerms(epsg);
  if (!coded) return definition ? definitionTerms(definition) : null;
  // A GeoTIFF may give a code and another unit, as a State Plane zone in feet.
  const metres = geoKeys && coded.proj !== "longlat" ? metresIn(geoKeys) : null;
  const { units: _, ...unitless } = coded;
  return metres ? { ...unitless, to_meter: metres } : coded;
}
