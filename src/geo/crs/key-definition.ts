import { geographicCodeOf } from "./datums.js";
import {
  type Datum,
  type Definition,
  type Ellipsoid,
  ellipsoidOfAxes,
  type Formula,
  utmOfConversion,
} from "./definition.js";
import { codeIn, DEGREE, DEGREES_IN, type GeoKeys, KEY, METRES_IN, MODEL, numberIn, USER_DEFINED } from "./keys.js";
import { isDistance, METHODS, PARAMETER_NAMES, PARAMETERS, type Parameters } from "./methods.js";

const WGS84_ELLIPSOID = 7030;
const GRS80_ELLIPSOID = 7019;

function ellipsoidIn(keys: GeoKeys): Ellipsoid | null {
  const semiMajor = numberIn(keys, KEY.semiMajor);
  const inverseFlattening = numberIn(keys, KEY.inverseFlattening);
  if (semiMajor && inverseFlattening !== null) return { semiMajor, inverseFlattening };
  if (semiMajor) return ellipsoidOfAxes(semiMajor, numberIn(keys, KEY.semiMinor) ?? semiMajor);
  const code = codeIn(keys, KEY.ellipsoid);
  if (code !== WGS84_ELLIPSOID && code !== GRS80_ELLIPSOID) return null;
  return { semiMajor: 6378137, inverseFlattening: code === WGS84_ELLIPSOID ? 298.257223563 : 298.257222101 };
}

function datumIn(keys: GeoKeys, degrees: number): Datum {
  const name = /Datum = ([^|]+)/.exec(String(keys[KEY.geographicCitation]))?.[1] ?? "unknown";
  const datum = codeIn(keys, KEY.datum) ?? 0;
  // EPSG numbered each of its older datums 2000 above the geographic system on it.
  const onDatum = datum > 6000 && datum < 6905 ? datum - 2000 : geographicCodeOf(name);
  const shift = keys[KEY.toWgs84];
  return {
    name,
    geographic: codeIn(keys, KEY.geographic) ?? onDatum,
    ellipsoid: ellipsoidIn(keys),
    primeMeridian: (numberIn(keys, KEY.primeMeridianLongitude) ?? 0) * degrees,
    toWgs84: typeof shift === "object" ? shift : null,
  };
}

function formulaIn(keys: GeoKeys, metres: number): Formula | null {
  const method = Object.values(METHODS).find(({ code }) => code === numberIn(keys, KEY.method));
  if (!method) return null;
  const parameters: Parameters = {};
  for (const name of PARAMETER_NAMES) {
    const own = method.keys[name];
    const value = own && [own, ...PARAMETERS[name].keys].map((key) => numberIn(keys, key)).find((v) => v !== null);
    if (typeof value === "number") parameters[name] = isDistance(name) ? value * metres : value;
  }
  return { method, parameters };
}

/** Metres in the keys' linear unit: null if they name none, NaN if they name one that is not known. */
export function metresIn(keys: GeoKeys): number | null {
  const code = codeIn(keys, KEY.linearUnit);
  return code === null ? numberIn(keys, KEY.linearUnitSize) : (METRES_IN[code] ?? Number.NaN);
}

export function isProjected(keys: GeoKeys): boolean {
  const model = codeIn(keys, KEY.model);
  return model === null ? KEY.projected in keys || KEY.method in keys : model === MODEL.projected;
}

/** The system that the keys spell out, setting aside the code of a projected one. */
export function definitionOfKeys(keys: GeoKeys): Definition | null {
  const radians = numberIn(keys, KEY.angularUnitSize) ?? Math.PI / 180;
  const degrees = DEGREES_IN[numberIn(keys, KEY.angularUnit) ?? DEGREE] ?? (radians * 180) / Math.PI;
  const datum = datumIn(keys, degrees);
  const name = String(keys[KEY.citation] ?? "unknown");
  if (datum.geographic === null && datum.ellipsoid === null) return null;
  if (!isProjected(keys)) {
    const geographic = (numberIn(keys, KEY.model) ?? MODEL.geographic) === MODEL.geographic;
    return geographic ? { name, datum, conversion: null, unit: degrees } : null;
  }
  const unit = metresIn(keys) ?? 1;
  const code = codeIn(keys, KEY.conversion);
  const conversion = formulaIn(keys, unit) ?? (code && (utmOfConversion(code) ?? code));
  return conversion && unit > 0 ? { name, datum, conversion, unit } : null;
}

/** A unit by its code where it has one, and otherwise by its size, under the next key. */
function unitKeys(key: number, sizes: Readonly<Record<number, number>>, size: number, toBase: number): GeoKeys {
  const code = Object.keys(sizes).find((each) => Math.abs(sizes[Number(each)] / size - 1) < 1e-8);
  return code ? { [key]: Number(code) } : { [key]: USER_DEFINED, [key + 1]: size * toBase };
}

/** "|" ends a citation, and a TIFF's text is ASCII. */
function citation(text: string): string {
  return text.replace(/[^ -{}~]/g, "_").slice(0, 200);
}

function datumKeys({ name, geographic, ellipsoid, primeMeridian, toWgs84 }: Datum): GeoKeys {
  const shift: GeoKeys = toWgs84 ? { [KEY.toWgs84]: toWgs84 } : {};
  if (geographic !== null || !ellipsoid) return { [KEY.geographic]: geographic ?? USER_DEFINED, ...shift };
  const { semiMajor, inverseFlattening } = ellipsoid;
  return {
    [KEY.geographic]: USER_DEFINED,
    // From this form GDAL takes the datum's name, and so finds its shift to WGS 84.
    [KEY.geographicCitation]: `GCS Name = ${citation(name)}|Datum = ${citation(name)}|Ellipsoid = unnamed|`,
    [KEY.datum]: USER_DEFINED,
    [KEY.ellipsoid]: USER_DEFINED,
    [KEY.semiMajor]: semiMajor,
    ...(inverseFlattening ? { [KEY.inverseFlattening]: inverseFlattening } : { [KEY.semiMinor]: semiMajor }),
    [KEY.primeMeridianLongitude]: primeMeridian,
    ...shift,
  };
}

function conversionKeys(conversion: Formula | number, metres: number): GeoKeys {
  if (typeof conversion === "number") return { [KEY.conversion]: conversion };
  const keys: Record<number, number> = { [KEY.conversion]: USER_DEFINED, [KEY.method]: conversion.method.code };
  for (const name of PARAMETER_NAMES) {
    const [key, value] = [conversion.method.keys[name], conversion.parameters[name]];
    if (key && value !== undefined) keys[key] = isDistance(name) ? value / metres : value;
  }
  return keys;
}

export function keysOfDefinition({ name, datum, conversion, unit }: Definition): GeoKeys {
  if (conversion === null) {
    return {
      [KEY.model]: MODEL.geographic,
      ...datumKeys({ ...datum, primeMeridian: datum.primeMeridian / unit }),
      ...unitKeys(KEY.angularUnit, DEGREES_IN, unit, Math.PI / 180),
    };
  }
  return {
    [KEY.model]: MODEL.projected,
    [KEY.citation]: citation(name),
    ...datumKeys(datum),
    [KEY.angularUnit]: DEGREE,
    [KEY.projected]: USER_DEFINED,
    ...conversionKeys(conversion, unit),
    ...unitKeys(KEY.linearUnit, METRES_IN, unit, 1),
  };
}
