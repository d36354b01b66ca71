import { InputError, messageOf } from "../../../common/errors.js";
import type { Source } from "../../../storage/source.js";
import { crsFromEpsg, crsFromWkt } from "../../crs/crs.js";
import { looksLikeWkt } from "../../crs/wkt.js";
import type { Crs } from "../../georeference.js";
import {
  type Collector,
  type Feature,
  joinPaths,
  type Layer,
  type Path,
  type Shape,
  shapeOf,
  TOO_LARGE,
} from "../feature.js";
import { liftPositions, RUN_KEY } from "./geojson-runs.js";

type Json = Readonly<Record<string, unknown>>;

const DEEPEST_COLLECTION = 16;

function objectOf(value: unknown): Json {
  return typeof value === "object" && value !== null ? (value as Json) : {};
}

function typeOf(value: unknown): string {
  const { type } = objectOf(value);
  return typeof type === "string" ? type.trim().toLowerCase() : "";
}

/** One GeoJSON object, an array of them, or one a line. */
function parseObjects(path: string, text: string): unknown[] {
  try {
    return [JSON.parse(text)].flat();
  } catch (error) {
    try {
      const lines = text.replaceAll("\x1e", "").trim().split(/\n+/);
      return lines.map((line) => JSON.parse(line));
    } catch {
      throw new InputError(`${path}: this is not valid JSON (${messageOf(error)}). Export it again as GeoJSON.`);
    }
  }
}

function namedCrs(path: string, member: unknown): Crs | null {
  if (member === undefined || member === null) return null;
  const { name, code } = objectOf(objectOf(member).properties);
  const given = [member, name, code].find((value) => typeof value === "string" || typeof value === "number");
  const text = String(given ?? "").trim();
  if (/CRS:?84h?$|^WGS ?84$/i.test(text)) return crsFromEpsg(4326);
  if (looksLikeWkt(text)) return crsFromWkt(text);
  const epsg = /^(?:.*EPSG.*[:/#])?(\d{4,6})$/i.exec(text.slice(0, 200));
  if (epsg) return crsFromEpsg(Number(epsg[1]));
  throw new InputError(`${path}: its "crs" names no EPSG code. Export the marks in WGS 84.`);
}

function shapesOf(where: string, geometry: unknown, runs: readonly Path[], depth: number = 0): Shape[] {
  const fault = (cause: string): InputError => new InputError(`${where} ${cause}. Export it again as GeoJSON.`);
  const list = (value: unknown): unknown[] => {
    if (Array.isArray(value)) return value;
    throw fault("has coordinates that do not suit its type");
  };
  const positions = (value: unknown): Path => {
    const run = runs[objectOf(value)[RUN_KEY] as number];
    const terms = run ?? list(value).map((term) => (typeof term === "string" && term.trim() ? Number(term) : term));
    const read = run ?? Float64Array.from([0, 1], (i) => (typeof terms[i] === "number" ? terms[i] : Number.NaN));
    if (read.every(Number.isFinite)) return read;
    throw fault("has a position that is not two numbers");
  };
  const path = (value: unknown): Path => joinPaths(list(value).map(positions));
  if (geometry === null) return [];
  const { coordinates, geometries } = objectOf(geometry);
  const type = typeOf(geometry);
  if (type === "geometrycollection" && depth < DEEPEST_COLLECTION) {
    return list(geometries).flatMap((part) => shapesOf(where, part, runs, depth + 1));
  }
  const read = new Map([
    ["point", (value: unknown): Shape[] => shapeOf("points", [positions(value)])],
    ["linestring", (value: unknown): Shape[] => shapeOf("line", [path(value)])],
    ["polygon", (value: unknown): Shape[] => shapeOf("polygon", list(value).map(path))],
  ]).get(type.replace(/^multi/, ""));
  if (!read) throw fault("has no point, line or polygon");
  if (Array.isArray(coordinates) && coordinates.length === 0) return [];
  return (type.startsWith("multi") ? list(coordinates) : [coordinates]).flatMap(read);
}

/** hsdemix's own detections and marks in a scene with no position are in pixels. */
function pixelsOf(collection: unknown, feature: unknown): Layer["pixels"] {
  const { peak_row: peakRow, longitude } = objectOf(objectOf(feature).properties);
  const { pixel_origin: origin } = objectOf(collection);
  if (Array.isArray(origin)) return { origin: [Number(origin[0]), Number(origin[1])] };
  return typeof peakRow === "number" && longitude === null ? { origin: [0, 0] } : undefined;
}

function geometryOf(feature: unknown): unknown {
  return typeOf(feature) === "feature" ? objectOf(feature).geometry : feature;
}

export async function readGeoJson(source: Source, found: Collector): Promise<void> {
  const path = source.name;
  // This counts the features' memory as well, so they are not counted again below.
  const { text, runs } = await liftPositions(source, found.allowance);
  found.allowance.check(TOO_LARGE);
  const objects = parseObjects(path, text);
  const members = objects.flatMap((object) => {
    const listed = typeOf(object) === "featurecollection" ? objectOf(object).features : [object];
    if (Array.isArray(listed) && typeOf(object)) return listed;
    throw new InputError(`${path}: this JSON is neither GeoJSON nor a dictionary. Export the marks as GeoJSON.`);
  });
  const holders = [objects[0], members[0], geometryOf(members[0])];
  const crs = namedCrs(path, holders.map((holder) => objectOf(holder).crs).find(Boolean));
  const layer = { name: "", crs, pixels: pixelsOf(objects[0], members[0]) };
  for (const [i, member] of members.entries()) {
    const { id, properties } = objectOf(member);
    const feature: Feature = {
      layer,
      properties: { ...(id !== undefined && { id }), ...objectOf(properties) },
      shapes: [],
    };
    try {
      found.features.push({ ...feature, shapes: shapesOf(`${path}: feature ${i + 1}`, geometryOf(member), runs) });
    } catch (fault) {
      if (!(fault instanceof InputError)) throw fault;
      found.features.push({ ...feature, fault });
    }
  }
}
