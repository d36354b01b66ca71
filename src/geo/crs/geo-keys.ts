import type { Crs } from "../georeference.js";
import { isGeographicCode } from "./epsg.js";
import { keysOfDefinition } from "./key-definition.js";
import { type GeoKeys, KEY, MODEL, USER_DEFINED, WKT_CITATION } from "./keys.js";
import { readWkt } from "./wkt-definition.js";

const PIXEL_IS_AREA = 1;

function systemKeys({ epsg, wkt, geoKeys }: Crs): GeoKeys {
  if (geoKeys) return geoKeys;
  const system = wkt === null ? null : readWkt(wkt);
  if (epsg !== null && epsg < USER_DEFINED) {
    return (system?.geographic ?? isGeographicCode(epsg))
      ? { [KEY.model]: MODEL.geographic, [KEY.geographic]: epsg }
      : { [KEY.model]: MODEL.projected, [KEY.projected]: epsg };
  }
  if (system?.definition) return keysOfDefinition(system.definition);
  if (wkt === null) return {};
  const text = wkt.replace(/\s*\n\s*/g, "").replace(/[^ -{}~]/g, "_");
  return { [KEY.model]: USER_DEFINED, [KEY.projectedCitation]: WKT_CITATION + text };
}

/** The keys of a GeoTIFF in this system, whose transform is of pixels' corners. `isDoubleKey` tells their types. */
export function geoKeysOf(crs: Crs): GeoKeys {
  return { ...systemKeys(crs), [KEY.rasterType]: PIXEL_IS_AREA };
}
