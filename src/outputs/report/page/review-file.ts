// The review file: GeoJSON with a feature for each mark. A GIS may have edited and saved it since it left the page.
import type { Geometry, Position } from "geojson";
import type { Review } from "../data.js";

const REVIEW_FILE_VERSION = 1;

export interface Mark {
  readonly geometry: Geometry;
  /** With any columns that a GIS has added, which are written back as they came. */
  readonly properties: {
    readonly target: string | null;
    /** Null only in the browser's own store, where it takes back a mark that the report came with. */
    readonly review: Review | null;
    readonly note: string;
    readonly scene: string | null;
    readonly marked: string | null;
    readonly [other: string]: unknown;
  };
}

const OWN_PROPERTIES = ["target", "id", "review", "note", "scene", "peak_row", "peak_column", "marked"];
const SPELLINGS: ReadonlyMap<string, Review> = new Map([
  ...["true", "yes", "1"].map((word) => [word, "true"] as const),
  ...["false", "no", "0"].map((word) => [word, "false"] as const),
  ["unsure", "unsure"],
]);

function membersOf(value: unknown): Record<string, unknown> {
  return typeof value === "object" && value !== null ? (value as Record<string, unknown>) : {};
}

function textOf(value: unknown): string {
  return value === null || value === undefined ? "" : String(value);
}

function decodeText(bytes: Uint8Array): string {
  const mark = (bytes[0] << 8) | bytes[1];
  const encoding = mark === 0xfffe ? "utf-16le" : mark === 0xfeff ? "utf-16be" : "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

/** GDAL's programs may spell a time as "2026/05/01 09:30:00+00". */
function isoTime(value: unknown): string | null {
  const time = Date.parse(
    textOf(value)
      .replaceAll("/", "-")
      .replace(" ", "T")
      .replace(/(T.*[+-]\d\d)$/, "$1:00"),
  );
  return Number.isNaN(time) ? null : new Date(time).toISOString();
}

/** Checks nested coordinates, `depth` lists deep, and moves them by `shift`. */
function shifted(coordinates: unknown, depth: number, shift: Position): unknown[] | null {
  if (!Array.isArray(coordinates) || coordinates.length === 0) return null;
  if (depth === 0) {
    return [0, 1].every((i) => Number.isFinite(coordinates[i])) ? [0, 1].map((i) => coordinates[i] + shift[i]) : null;
  }
  const parts = coordinates.map((part) => shifted(part, depth - 1, shift));
  return parts.includes(null) ? null : parts;
}

/** `shift` is null where the coordinates are degrees. */
function markOf(feature: unknown, index: number, shift: Position | null): Mark[] {
  const given = Object.entries(membersOf(membersOf(feature).properties));
  const properties = Object.fromEntries(
    given.map(([name, value]) => [OWN_PROPERTIES.find((own) => own === name.trim().toLowerCase()) ?? name, value]),
  );
  const [word, note] = [textOf(properties.review).trim(), textOf(properties.note)];
  if (word === "" && note === "") return [];
  const review = word === "" ? "unsure" : SPELLINGS.get(word.toLowerCase());
  if (!review) throw new Error(`feature ${index + 1} has the review "${word}". Write true, false or unsure.`);
  const { type, coordinates: unchecked } = membersOf(membersOf(feature).geometry);
  const depth = ["Point", "MultiPoint", "Polygon", "MultiPolygon"].indexOf(textOf(type));
  const coordinates = depth < 0 ? null : shifted(unchecked, depth, shift ?? [0, 0]);
  if (!coordinates) throw new Error(`feature ${index + 1} is neither a point nor a polygon. Redraw or delete it.`);
  if (!shift && coordinates.flat(3).some((degrees, i) => Math.abs(Number(degrees)) > (i % 2 === 0 ? 360 : 90))) {
    throw new Error(
      `feature ${index + 1} is not in longitude and latitude. Save the file again in WGS 84 (EPSG:4326).`,
    );
  }
  const [target, scene] = [textOf(properties.target) || null, textOf(properties.scene) || null];
  const marked = isoTime(properties.marked);
  return [
    { geometry: { type, coordinates } as Geometry, properties: { ...properties, target, review, note, scene, marked } },
  ];
}

/**
 * The marks in a file, or an error whose message says what is wrong with it. `origin` is null for a scene on the
 * globe; otherwise it is the scene's column and row from which the report counts its pixels.
 */
export function parseReviewFile(bytes: Uint8Array, origin: readonly number[] | null): Mark[] {
  let file: Record<string, unknown>;
  try {
    file = membersOf(JSON.parse(decodeText(bytes)));
  } catch {
    throw new Error("it is not GeoJSON, or is cut short. Save it again as GeoJSON.");
  }
  const { format, version } = membersOf(file.hsdemix);
  if (Number(version) > REVIEW_FILE_VERSION) throw new Error("a newer hsdemix wrote it. Open it in that one's report.");
  const features = file.type === "Feature" ? [file] : file.features;
  if (!Array.isArray(features)) throw new Error("it holds no GeoJSON features. Choose a file of saved marks.");
  const crs = textOf(membersOf(membersOf(file.crs).properties).name);
  if (!origin && crs !== "" && !/(CRS84|\b4326)$/i.test(crs)) {
    throw new Error(`its coordinates are in ${crs}. Save it again in WGS 84 (EPSG:4326).`);
  }
  // A file that has lost our members has lost its origin with them, and is taken to be this report's.
  const theirs = shifted(file.pixel_origin ?? (format === "review" && [0, 0]), 0, [0, 0]) as Position | null;
  const shift = origin?.map((ours, axis) => (theirs?.[axis] ?? ours) - ours) ?? null;
  const marks = features.flatMap((feature, index) => markOf(feature, index, shift));
  if (marks.length === 0) throw new Error('none of its features has a "review" of true, false or unsure.');
  return marks;
}

export function reviewFileText(marks: readonly Mark[], origin: readonly number[] | null): string {
  const head = {
    type: "FeatureCollection",
    hsdemix: { format: "review", version: REVIEW_FILE_VERSION },
    pixel_origin: origin?.some(Boolean) ? origin : undefined,
  };
  const lines = marks.map(
    ({ geometry, properties }) => `\n${JSON.stringify({ type: "Feature", properties, geometry })}`,
  );
  return `${JSON.stringify(head).slice(0, -1)},"features":[${lines.join(",")}\n]}\n`;
}
