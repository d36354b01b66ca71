import { geographicCodeOf } from "./datums.js";
import { type Datum, type Definition, datumOf, ellipsoidOfAxes, utm } from "./definition.js";
import { US_FOOT } from "./keys.js";
import { METHODS, type Method, type Parameter, squash } from "./methods.js";

const ORIGIN: readonly Parameter[] = ["latitude", "longitude", "easting", "northing"];

/** By ENVI's number for a projection: its method, and the parameters that follow the ellipsoid's two axes. */
const PROJECTIONS: Readonly<Record<number, readonly [Method, readonly Parameter[]]>> = {
  3: [METHODS.transverseMercator, [...ORIGIN, "scale"]],
  4: [METHODS.lambert2, [...ORIGIN, "parallel1", "parallel2"]],
  6: [METHODS.hotineA, ["latitude", "longitude", "azimuth", "easting", "northing", "scale"]],
  7: [METHODS.stereographic, [...ORIGIN, "scale"]],
  9: [METHODS.albers, [...ORIGIN, "parallel1", "parallel2"]],
  10: [METHODS.polyconic, ORIGIN],
  11: [METHODS.lambertAzimuthal, ORIGIN],
  12: [METHODS.azimuthalEquidistant, ORIGIN],
  31: [METHODS.polar, ORIGIN],
};

const METRES_IN: ReadonlyMap<string, number> = new Map([
  ["feet", 0.3048],
  ["usfeet", US_FOOT],
  ["meters", 1],
  ["km", 1000],
  ["yards", 0.9144],
  ["miles", 1609.344],
  ["nauticalmiles", 1852],
]);

/** State Plane zones whose conversion EPSG does not number by the zone: [on NAD27, on NAD83]. */
const IRREGULAR_ZONES: Readonly<Record<number, readonly [number, number]>> = {
  1601: [11601, 15303],
  4100: [15302, 14130],
};

const OPTION = /^(units|rotation)\b\W*/i;

function namedDatum(name: string | undefined, otherwise: number): Datum | null {
  const geographic = name ? geographicCodeOf(name) : otherwise;
  return geographic === null ? null : datumOf(name ?? "", geographic);
}

function statePlane(name: string, zone: number, metres: number | undefined): Definition | null {
  if (!Number.isInteger(zone) || zone < 101 || zone > 5400 || zone % 100 > 10) return null;
  const modern = name.includes("83");
  const conversion = IRREGULAR_ZONES[zone]?.[Number(modern)] ?? 10000 + zone + (modern ? 30 : 0);
  const datum = datumOf("", modern ? 4269 : 4267);
  return { name: `${name} zone ${zone}`, datum, conversion, unit: metres ?? (modern ? 1 : US_FOOT) };
}

function customProjection(name: string, fields: readonly string[], unit: number): Definition | null {
  const [type, semiMajor, semiMinor, ...values] = fields.map((field) => Number.parseFloat(field));
  const [method, names] = PROJECTIONS[type] ?? [];
  if (!method || !(semiMinor > 0 && semiMajor >= semiMinor)) return null;
  if (!names.every((_, i) => Number.isFinite(values[i]))) return null;
  const parameters = Object.fromEntries(names.map((parameter, i) => [parameter, values[i]]));
  if (method === METHODS.hotineA) parameters.skew = parameters.azimuth;
  // The datum is optional, and the projection's name comes last.
  const datumName = fields.slice(3 + names.length, -1).at(-1) ?? "unknown";
  const datum = datumOf(datumName, geographicCodeOf(datumName), ellipsoidOfAxes(semiMajor, semiMinor));
  return { name, datum, conversion: { method, parameters }, unit };
}

/** The system in the fields of an ENVI header's `map info` and `projection info`, with GDAL's defaults. */
export function definitionOfEnvi(mapInfo: readonly string[], projectionInfo: readonly string[]): Definition | null {
  const plain = (fields: readonly string[]): string[] => fields.map((f) => f.trim()).filter((f) => !OPTION.test(f));
  const units = [...mapInfo, ...projectionInfo].find((field) => /^\s*units\b/i.test(field));
  const metres = METRES_IN.get(squash(units?.trim().replace(OPTION, "") ?? ""));
  const [name = "", , , , , , , ...rest] = plain(mapInfo);
  if (/^utm/i.test(name) && rest.length > 0) {
    const [zone, datum] = [Number(rest[0]), namedDatum(rest[2], 4267)];
    if (!datum || !Number.isInteger(zone) || zone < 1 || zone > 60) return null;
    const south = /^south$/i.test(rest[1] ?? "");
    return { name: `UTM zone ${zone}${south ? "S" : "N"}`, datum, conversion: utm(zone, south), unit: metres ?? 1 };
  }
  if (/^state plane \(nad ?(27|83)\)/i.test(name)) return statePlane(name, Number(rest[0]), metres);
  if (/^geographic lat/i.test(name)) {
    const datum = namedDatum(rest[0], 4326);
    return datum && { name, datum, conversion: null, unit: 1 };
  }
  return customProjection(name, plain(projectionInfo), metres ?? 1);
}
