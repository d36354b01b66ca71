import { createRequire } from "node:module";
import type { Crs } from "../georeference.js";
import { formatProj } from "./epsg.js";
import { US_FOOT } from "./keys.js";
import { definitionOf, projTermsOf } from "./proj-terms.js";
import { withShift } from "./shift.js";

export type Point = readonly [x: number, y: number];

/** Points are x then y, and longitude then latitude. One that cannot be projected gives NaN. */
export interface Projection {
  toWgs84(point: Point): [longitude: number, latitude: number];
  fromWgs84(point: Point): [x: number, y: number];
  /** Null where the coordinates are degrees. */
  readonly metresPerUnit: number | null;
  /** A warning for the user, where positions in WGS 84 may be off by more than a few metres. */
  readonly caveat: string | null;
}

const METRES_IN: Readonly<Record<string, number>> = { m: 1, km: 1000, ft: 0.3048, "us-ft": US_FOOT, link: 0.201168 };

/** EPSG's formula is on the ellipsoid. That of proj4, as of PROJ for most of its life, is on a sphere. */
const EQUIDISTANT_CAVEAT =
  "Programs disagree on the scene's equidistant cylindrical projection: positions in WGS 84 may be off by 20 km.";

function guarded(project: (point: number[]) => number[]): (point: Point) => [number, number] {
  return (point) => {
    try {
      const [x, y] = project([point[0], point[1]]);
      if (Number.isFinite(x) && Number.isFinite(y)) return [x, y];
    } catch {
      // proj4 throws for some points outside a projection's domain, and gives NaN or null for others.
    }
    return [Number.NaN, Number.NaN];
  };
}

/** How to take a system's coordinates to WGS 84 and back; null if the system is not known. */
export async function projectionOf(crs: Crs): Promise<Projection | null> {
  const known = projTermsOf(crs);
  if (!known || known.proj === "geocent") return null;
  const [terms, ofDatum] = withShift(known, definitionOf(crs)?.datum.toWgs84 ?? null);
  const isDisputed = terms.proj === "eqc" && (terms.a === undefined || terms.a !== terms.b);
  const caveat = isDisputed ? EQUIDISTANT_CAVEAT : ofDatum;
  if (terms.proj === "longlat" && terms.datum === "WGS84") {
    const same = (point: Point): [number, number] => [point[0], point[1]];
    return { toWgs84: same, fromWgs84: same, metresPerUnit: null, caveat };
  }
  const metresPerUnit = terms.proj === "longlat" ? null : Number(terms.to_meter ?? METRES_IN[terms.units ?? "m"]);
  // require() skips the scan for exports that import() makes of a CommonJS bundle.
  const proj4: typeof import("proj4") = createRequire(import.meta.url)("proj4/dist/proj4.js");
  try {
    const converter = proj4(formatProj(terms), "WGS84");
    const enforceAxis = terms.axis !== undefined;
    return {
      toWgs84: guarded((point) => converter.forward(point, enforceAxis)),
      fromWgs84: guarded((point) => converter.inverse(point, enforceAxis)),
      metresPerUnit,
      caveat,
    };
  } catch {
    // proj4 lacks this method.
    return null;
  }
}
