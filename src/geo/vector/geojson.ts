import { chooseByName } from "../../common/choose-by-name.js";
import { InputError, messageOf } from "../../common/errors.js";
import { readText } from "../../common/text.js";
import { crsFromEpsg, crsFromWkt } from "../crs/crs.js";
import type { Point } from "../crs/projection.js";
import { looksLikeWkt } from "../crs/wkt.js";
import type { Crs } from "../georeference.js";

/** A point is a line of one position. A polygon's paths are its rings. */
export interface Shape {
  readonly kind: "line" | "polygon";
  readonly paths: readonly (readonly Point[])[];
}

export interface Shapes {
  readonly shapes: readonly Shape[];
  /** Null where the file names none. */
  readonly crs: Crs | null;
  /** For hsdemix's detections in a scene with no position: the column and row from which their pixels count. */
  readonly pixelOrigin: Point | null;
}

type Json = Readonly<Record<string, unknown>>;

/** Of the properties that a bare #text matches, the one that it means. */
const NAMING_KEYS = ["name", "class", "label", "material", "target", "type", "id"];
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

function shapesOf(where: string, geometry: unknown, depth: number = 0): Shape[] {
  const fault = (cause: string): InputError => new InputError(`${where} ${cause}. Export it again as GeoJSON.`);
  const list = (value: unknown): unknown[] => {
    if (Array.isArray(value)) return value;
    throw fault("has coordinates that do not suit its type");
  };
  const point = (value: unknown): Point => {
    const [x, y] = list(value).map((term) => (typeof term === "string" && term.trim() ? Number(term) : term));
    if (typeof x === "number" && typeof y === "number" && Number.isFinite(x + y)) return [x, y];
    throw fault("has a position that is not two numbers");
  };
  const line = (value: unknown): Shape => ({ kind: "line", paths: [list(value).map(point)] });
  const polygon = (value: unknown): Shape => ({
    kind: "polygon",
    paths: list(value).map((ring) => list(ring).map(point)),
  });
  if (geometry === null) return [];
  const { coordinates, geometries } = objectOf(geometry);
  const type = typeOf(geometry);
  if (type === "geometrycollection" && depth < DEEPEST_COLLECTION) {
    return list(geometries).flatMap((part) => shapesOf(where, part, depth + 1));
  }
  const read = new Map([
    ["point", (value: unknown): Shape => line([value])],
    ["linestring", line],
    ["polygon", polygon],
  ]).get(type.replace(/^multi/, ""));
  if (!read) throw fault("has no point, line or polygon");
  if (list(coordinates).length === 0) return [];
  return (type.startsWith("multi") ? list(coordinates) : [coordinates]).map(read);
}

/** A feature's properties as text, by their keys in lower case. */
function propertiesOf(feature: unknown): Map<string, string> {
  const { id, properties } = objectOf(feature);
  const entries = Object.entries({ id, ...objectOf(properties) });
  const plain = entries.filter(([, value]) => ["string", "number", "boolean"].includes(typeof value));
  return new Map(plain.map(([key, value]) => [key.trim().toLowerCase(), String(value)]));
}

/** By "key=value", or by a value of any property. */
function chooseFeatures(path: string, features: readonly unknown[], text: string): number[] {
  const properties = features.map(propertiesOf);
  const all = [...features.keys()];
  const byKey = (key: string, value: string): number[] =>
    chooseByName(path, "feature", all, (i) => [properties[i].get(key) ?? []].flat(), value);
  const [, key = "", value = ""] = /^([^=]*)=(.+)$/s.exec(text)?.map((part) => part.trim()) ?? [];
  if (properties.some((own) => own.has(key.toLowerCase()))) return byKey(key.toLowerCase(), value);

  const entries = properties.flatMap((own) => [...own]);
  const keys = [...new Set(chooseByName(path, "feature", entries, ([, name]) => [name], text).map(([own]) => own))];
  const meant = keys.length === 1 ? keys[0] : NAMING_KEYS.find((naming) => keys.includes(naming));
  if (meant !== undefined) return byKey(meant, text);
  throw new InputError(`${path}: "${text}" is in the properties ${keys.join(" and ")}. Write #${keys[0]}=${text}.`);
}

function pixelOriginOf(collection: unknown, feature: unknown): Point | null {
  const { peak_row: peakRow, longitude } = objectOf(objectOf(feature).properties);
  if (typeof peakRow !== "number" || longitude !== null) return null;
  const { pixel_origin: origin } = objectOf(collection);
  return Array.isArray(origin) ? [Number(origin[0]), Number(origin[1])] : [0, 0];
}

/** The shapes of a GeoJSON file; with `text`, of the features that it picks. */
export async function readGeoJson(path: string, text: string | null): Promise<Shapes> {
  const objects = parseObjects(path, await readText(path, "libraryBytes"));
  const features = objects.flatMap((object) => {
    const members = typeOf(object) === "featurecollection" ? objectOf(object).features : [object];
    if (Array.isArray(members) && typeOf(object)) return members;
    throw new InputError(`${path}: this JSON is neither GeoJSON nor a dictionary. Export the marks as GeoJSON.`);
  });
  const geometryOf = (feature: unknown): unknown =>
    typeOf(feature) === "feature" ? objectOf(feature).geometry : feature;
  const chosen = text === null ? [...features.keys()] : chooseFeatures(path, features, text);
  const shapes = chosen.flatMap((i) => shapesOf(`${path}: feature ${i + 1}`, geometryOf(features[i])));
  const holders = [objects[0], features[0], geometryOf(features[0])];
  const crs = namedCrs(path, holders.map((holder) => objectOf(holder).crs).find(Boolean));
  const pixelOrigin = pixelOriginOf(objects[0], features[0]);
  return { shapes: shapes.filter(({ paths }) => paths[0]?.length > 0), crs, pixelOrigin };
}
