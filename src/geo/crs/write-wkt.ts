// A coordinate system as WKT 1, for a file that must spell it out.
import { createRequire } from "node:module";
import type { Crs } from "../georeference.js";
import { crsFromEpsg } from "./crs.js";
import { formatProj, type ProjTerms } from "./epsg.js";
import { definitionOf, projTermsOf } from "./proj-terms.js";
import { projectionOf } from "./projection.js";

export interface SpeltSystem {
  readonly name: string;
  readonly epsg: number | null;
  /** Null where only the code is known. */
  readonly wkt: string | null;
}

function geographicParts(terms: ProjTerms): string {
  const { Proj }: typeof import("proj4") = createRequire(import.meta.url)("proj4/dist/proj4.js");
  const { a, b } = new Proj(formatProj({ ...terms, proj: "longlat" })) as unknown as { a: number; b: number };
  const [system, datum] = terms.datum === "WGS84" ? ["WGS 84", "WGS_1984"] : ["unknown", "unknown"];
  const spheroid = `SPHEROID["${system}",${a},${a === b ? 0 : Number((a / (a - b)).toPrecision(12))}]`;
  return `"${system}",DATUM["${datum}",${spheroid}],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]`;
}

/** UTM, which nearly every scene is in, is spelt out. Any other projection is given by GDAL's extension alone. */
function projectionParts({ proj, zone, south }: ProjTerms): string {
  if (proj !== "utm") return 'PROJECTION["custom_proj4"]';
  const parameters = {
    latitude_of_origin: 0,
    central_meridian: 6 * Number(zone) - 183,
    scale_factor: 0.9996,
    false_easting: 5e5,
    false_northing: south === undefined ? 0 : 1e7,
  };
  const listed = Object.entries(parameters).map(([name, value]) => `PARAMETER["${name}",${value}]`);
  return `PROJECTION["Transverse_Mercator"],${listed}`;
}

export async function spellSystem(crs: Crs): Promise<SpeltSystem> {
  const [terms, projection] = [projTermsOf(crs), await projectionOf(crs)];
  // A GeoTIFF may give a code and another unit, and is then not in the system that the code names.
  const coded = crs.epsg === null ? null : await projectionOf(crsFromEpsg(crs.epsg));
  const isRescaled = coded && Math.abs((coded.metresPerUnit ?? 1) / (projection?.metresPerUnit ?? 1) - 1) > 1e-9;
  const epsg = isRescaled ? null : crs.epsg;
  const name = (epsg === null ? (definitionOf(crs)?.name ?? "unknown") : `EPSG:${epsg}`).replaceAll('"', "'");
  if (crs.wkt !== null || !terms || !projection) return { name, epsg, wkt: crs.wkt };
  const ending = `EXTENSION["PROJ4","${formatProj(terms)}"]${epsg === null ? "" : `,AUTHORITY["EPSG","${epsg}"]`}`;
  const { metresPerUnit } = projection;
  if (metresPerUnit === null) return { name, epsg, wkt: `GEOGCS[${geographicParts(terms)},${ending}]` };
  const unit = `UNIT["${metresPerUnit === 1 ? "metre" : "unknown"}",${metresPerUnit}]`;
  const wkt = `PROJCS["${name}",GEOGCS[${geographicParts(terms)}],${projectionParts(terms)},${unit},${ending}]`;
  return { name, epsg, wkt };
}
