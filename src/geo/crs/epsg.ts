import { createRequire } from "node:module";

// Two packages hold EPSG's definitions. The older has the shifts between datums, and the newer has the recent codes,
// whose datums mostly need none. Neither is loaded for WGS 84 and its UTM zones.
const require: NodeJS.Require = createRequire(import.meta.url);

/** The terms of a PROJ string, by name. A flag has "". */
export type ProjTerms = Record<string, string | number>;

/** The newer package's own types do not resolve under Node's rules. */
interface Converted {
  readonly proj4: string;
  readonly errors: object;
  readonly conversionParameters: { readonly x: number };
}

export function parseProj(text: string): ProjTerms {
  return Object.fromEntries([...text.matchAll(/\+(\w+)=?(\S*)/g)].map(([, name, value]) => [name, value]));
}

export function formatProj(terms: ProjTerms): string {
  return Object.entries(terms)
    .map(([name, value]) => (value === "" ? `+${name}` : `+${name}=${value}`))
    .join(" ");
}

function wgs84Terms(code: number): ProjTerms | null {
  if (code === 4326) return { proj: "longlat", datum: "WGS84" };
  const zone = code % 100;
  if (![32600, 32700].includes(code - zone) || zone < 1 || zone > 60) return null;
  return { proj: "utm", zone, datum: "WGS84", ...(code > 32700 ? { south: "" } : {}) };
}

function olderTerms(code: number): ProjTerms | null {
  const definitions: [string, string][] = require("proj4js-definitions/proj4js-definitions.json");
  const found = definitions.find(([name]) => name === `EPSG:${code}`);
  return found ? parseProj(found[1]) : null;
}

function newerTerms(keys: Record<string, number>): ProjTerms | null {
  const { toProj4 }: { toProj4(keys: object): Converted } = require("geotiff-geokeys-to-proj4");
  const { proj4, errors, conversionParameters } = toProj4(keys);
  const { axis = "en", ...terms } = parseProj(proj4);
  const plainAxes = /^(en|ne)/.test(String(axis)) || terms.proj === "stere";
  return Object.keys(errors).length === 0 && plainAxes && conversionParameters.x === 1 ? terms : null;
}

/** Codes whose definitions in those packages put a point hundreds of kilometres from where PROJ does. */
const MISDEFINED: readonly number[] = [2065, 3167, 5513, 8441, 29701];

const VN_2000 = 4756;

/** The only recent codes on WGS 84's ellipsoid whose datum lies far from it: by 225 m. */
function isOnVn2000(code: number): boolean {
  return (code >= 5896 && code <= 5899) || (code >= 9205 && code <= 9218);
}

/** The definition of an EPSG coordinate system. */
export function systemTerms(code: number): ProjTerms | null {
  if (MISDEFINED.includes(code)) return null;
  const known = wgs84Terms(code) ?? olderTerms(code);
  if (known) return known;
  const terms = newerTerms({ ProjectedCSTypeGeoKey: code });
  if (terms && isOnVn2000(code)) return { ...terms, towgs84: systemTerms(VN_2000)?.towgs84 ?? "" };
  // The newer package does not tell the two kinds of oblique Mercator apart.
  return terms?.proj === "omerc" ? null : terms;
}

/** The definition of an EPSG conversion, such as a State Plane zone. */
export function conversionTerms(code: number): ProjTerms | null {
  const terms = newerTerms({ ProjectionGeoKey: code });
  // The one State Plane zone on an oblique Mercator, in Alaska, counts from the natural origin.
  return terms?.proj === "omerc" ? ([15001, 15031].includes(code) ? { ...terms, no_uoff: "" } : null) : terms;
}

export function isGeographicCode(code: number): boolean {
  return systemTerms(code)?.proj === "longlat";
}
