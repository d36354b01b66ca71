import type { Crs } from "../georeference.js";
import { definitionOfEnvi } from "./envi-definition.js";
import { identify } from "./identify.js";
import { definitionOfKeys, isProjected, keysOfDefinition } from "./key-definition.js";
import { codeIn, type GeoKeys, KEY, WKT_CITATION } from "./keys.js";
import { readWkt } from "./wkt-definition.js";

export function crsFromEpsg(code: number): Crs {
  return { epsg: code, wkt: null, geoKeys: null };
}

/** From WKT 1 (OGC's or ESRI's) or WKT 2. */
export function crsFromWkt(wkt: string): Crs {
  const system = readWkt(wkt);
  const epsg = system?.epsg ?? (system?.definition ? identify(system.definition) : null);
  return { epsg, wkt: wkt.trim(), geoKeys: null };
}

export function crsFromGeoKeys(geoKeys: GeoKeys): Crs {
  const cited = String(geoKeys[KEY.projectedCitation]).split(WKT_CITATION).at(1)?.replace(/\|$/, "") ?? null;
  const definition = definitionOfKeys(geoKeys);
  const epsg =
    (isProjected(geoKeys) ? codeIn(geoKeys, KEY.projected) : null) ??
    (definition && identify(definition)) ??
    (cited === null ? null : crsFromWkt(cited).epsg);
  return { epsg, wkt: cited, geoKeys };
}

/** From the comma-separated fields of an ENVI header's `map info` and `projection info`. */
export function crsFromEnvi(mapInfo: readonly string[], projectionInfo: readonly string[] | null): Crs | null {
  const definition = definitionOfEnvi(mapInfo, projectionInfo ?? []);
  if (!definition) return null;
  const epsg = identify(definition);
  return epsg === null ? { epsg, wkt: null, geoKeys: keysOfDefinition(definition) } : crsFromEpsg(epsg);
}
