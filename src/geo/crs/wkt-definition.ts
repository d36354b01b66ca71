import { geographicCodeOf } from "./datums.js";
import type { Datum, Definition, Formula } from "./definition.js";
import { isDistance, METHODS, PARAMETER_NAMES, PARAMETERS, type Parameters, squash } from "./methods.js";
import { childOf, findIn, parseWkt, type WktNode } from "./wkt.js";

const PROJECTED = ["PROJCS", "PROJCRS", "PROJECTEDCRS"];
const GEOGRAPHIC = ["GEOGCS", "GEOGCRS", "GEOGRAPHICCRS", "GEODCRS", "GEODETICCRS"];
const UNITS = ["UNIT", "LENGTHUNIT", "ANGLEUNIT", "SCALEUNIT"];

/** Common systems on methods that GeoTIFF lacks, by their squashed names. */
const NAMED: ReadonlyMap<string, number> = new Map([
  ["wgs84pseudomercator", 3857],
  ["wgs1984webmercatorauxiliarysphere", 3857],
  ["sjtskkrovakeastnorth", 5514],
  ["wgs1984easegrid20global", 6933],
]);

/** What a WKT says of its horizontal system. */
export interface WktSystem {
  readonly epsg: number | null;
  readonly geographic: boolean;
  /** Null where GeoTIFF's keys cannot express it. */
  readonly definition: Definition | null;
}

function epsgOf(node: WktNode | undefined): number | null {
  const [authority, code] = childOf(node, "AUTHORITY", "ID")?.values ?? [];
  return authority?.toUpperCase() === "EPSG" && /^[1-9]\d*$/.test(code) ? Number(code) : null;
}

/** Metres or radians in the unit of a node, which WKT 2 may give on its axes. */
function unitOf(node: WktNode | undefined): number | undefined {
  const unit = childOf(node, ...UNITS) ?? childOf(childOf(node, "AXIS"), ...UNITS);
  return unit && Number(unit.values[1]);
}

/** Writers round the radians in a degree, and the degree is still meant. */
function degreesIn(radians: number | undefined): number | undefined {
  return radians && Number(((radians * 180) / Math.PI).toPrecision(8));
}

function readDatum(base: WktNode, shift: WktNode | undefined): Datum | null {
  const datum = childOf(base, "DATUM", "GEODETICDATUM", "TRF", "ENSEMBLE");
  const ellipsoid = childOf(datum, "SPHEROID", "ELLIPSOID");
  if (!datum || !ellipsoid) return null;
  const semiMajor = Number(ellipsoid.values[1]) * (unitOf(ellipsoid) ?? 1);
  const inverseFlattening = Number(ellipsoid.values[2]);
  const meridian = childOf(base, "PRIMEM", "PRIMEMERIDIAN");
  const primeMeridian = Number(meridian?.values[1] ?? 0) * (degreesIn(unitOf(meridian)) ?? 1);
  const toWgs84 = shift?.values.map(Number) ?? null;
  if (!(semiMajor > 0) || ![inverseFlattening, primeMeridian, ...(toWgs84 ?? [])].every(Number.isFinite)) return null;
  const name = datum.values[0] ?? "unknown";
  const geographic = primeMeridian === 0 ? (epsgOf(base) ?? geographicCodeOf(name)) : null;
  return { name, geographic, ellipsoid: { semiMajor, inverseFlattening }, primeMeridian, toWgs84 };
}

/** The Helmert terms of a WKT 2 BOUNDCRS, as WKT 1's TOWGS84 would hold them. */
function boundShift(root: WktNode): WktNode | undefined {
  const bound = childOf(root, "ABRIDGEDTRANSFORMATION");
  const method = squash(childOf(bound, "METHOD")?.values[0] ?? "");
  if (!bound || !/^(positionvector|coordinateframe|geocentrictranslations)/.test(method)) return undefined;
  const terms = bound.children.filter(({ keyword }) => keyword === "PARAMETER").map(({ values }) => Number(values[1]));
  const rotation = method.startsWith("coordinateframe") ? -1 : 1;
  const values = terms.map((term, i) => String(i < 3 ? term : i < 6 ? rotation * term : (term - 1) * 1e6));
  return { keyword: "TOWGS84", values, children: [] };
}

/** Settles what ESRI's names and the variants of one method leave open. */
function settle({ method, parameters }: Formula): Formula | null {
  const { parallel1, parallel2, ...rest } = parameters;
  if (method === METHODS.polar) return { method, parameters: { ...rest, latitude: parallel1 ?? rest.latitude } };
  if (method === METHODS.lambert2 && (parallel2 ?? parallel1) === parallel1 && parallel1 === rest.latitude) {
    return { method: METHODS.lambert1, parameters: rest };
  }
  if ("skew" in method.keys) return { method, parameters: { skew: rest.azimuth, ...rest } };
  const fits = PARAMETER_NAMES.every(
    (name) => name in method.keys || (parameters[name] ?? Number(name === "scale")) === Number(name === "scale"),
  );
  return fits ? { method, parameters } : null;
}

function readFormula(system: WktNode, metres: number, degrees: number): Formula | null {
  const holder = childOf(system, "CONVERSION") ?? system;
  const name = squash(childOf(holder, "PROJECTION", "METHOD")?.values[0] ?? "");
  const method = Object.values(METHODS).find(({ names }) => names.includes(name));
  if (!method || childOf(system, "EXTENSION")) return null;
  const westward = system.children.some(({ keyword, values }) => keyword === "AXIS" && /^west$/i.test(values[1]));
  if (westward && method !== METHODS.southOriented) return null;
  const parameters: Parameters = {};
  for (const node of holder.children.filter(({ keyword }) => keyword === "PARAMETER")) {
    const parameter = PARAMETER_NAMES.find((each) => PARAMETERS[each].name.test(squash(node.values[0] ?? "")));
    const value = Number(node.values[1]);
    if (!Number.isFinite(value)) return null;
    if (parameter === "scale") parameters.scale = value;
    else if (parameter && isDistance(parameter)) parameters[parameter] = value * (unitOf(node) ?? metres);
    else if (parameter) parameters[parameter] = value * (degreesIn(unitOf(node)) ?? degrees);
    // Some writers repeat the ellipsoid among the parameters.
    else if (value !== 0 && !/^semi/i.test(node.values[0])) return null;
  }
  return settle({ method, parameters });
}

/** Null for text that is not WKT, and for systems that are not on the Earth's surface (local, geocentric). */
export function readWkt(text: string): WktSystem | null {
  const root = parseWkt(text);
  const source = root && (childOf(root, "SOURCECRS") ?? root);
  const system = source && findIn(source, ...PROJECTED, ...GEOGRAPHIC);
  if (!root || !system) return null;
  const geographic = GEOGRAPHIC.includes(system.keyword);
  if (geographic && childOf(system, "CS")?.values[0]?.toLowerCase() === "cartesian") return null;
  const name = system.values[0] ?? "unknown";
  const epsg = epsgOf(system) ?? NAMED.get(squash(name)) ?? null;
  const base = geographic ? system : childOf(system, "GEOGCS", "BASEGEOGCRS", "BASEGEODCRS");
  const datum = base && readDatum(base, findIn(base, "TOWGS84") ?? boundShift(root));
  const degrees = degreesIn(unitOf(base)) ?? 1;
  const unit = geographic ? degrees : (unitOf(system) ?? 1);
  const conversion = geographic ? null : readFormula(system, unit, degrees);
  const expressible = datum && unit > 0 && (geographic || conversion) && !childOf(system, "DERIVINGCONVERSION");
  return { epsg, geographic, definition: expressible ? { name, datum, conversion, unit } : null };
}
