import { quote } from "../../../common/words.js";
import { crsFromEnvi, crsFromEpsg, crsFromWkt } from "../../../geo/crs/crs.js";
import { looksLikeWkt } from "../../../geo/crs/wkt.js";
import type { ControlPoint, GeoTransform } from "../../../geo/georeference.js";
import { type Fields, parseDecimal } from "../../metadata/fields.js";
import type { Metadata } from "../../metadata/metadata.js";

const WGS_84 = 4326;
const PER_DEGREE: Readonly<Record<string, number>> = { minutes: 60, seconds: 3600 };
const NAMED = /^(units|rotation)[\s=]+(.*)$/is;

/** The items of `map info`, with decimal points, and with `units=` and `rotation=` spelled so and last. */
function mapItems(text: string): string[] {
  const split = (list: string): string[] => list.split(",").map((item) => item.trim());
  const complete = (items: string[]): boolean =>
    items.length >= 7 && items.slice(1, 7).every((item) => Number.isFinite(parseDecimal(item)));
  const tidy = (items: string[]): string[] => [
    ...items.filter((item) => !NAMED.test(item)),
    ...items
      .filter((item) => NAMED.test(item))
      .map((item) => item.replace(NAMED, (_, key, value) => `${key.toLowerCase()}=${value}`)),
  ];
  const withPoints = /\d\.\d/.test(text) ? [] : tidy(split(text.replace(/(?<=\d),(?=\d)/g, ".")));
  const items = [withPoints, tidy(split(text))].find(complete);
  return items ?? [];
}

/** GDAL's reading, in which the reference pixel is shifted before the rotation, and 180 degrees means south-up. */
function transformOf(items: readonly string[], degrees: number, divisor: number): GeoTransform {
  const [column, row, ...lengths] = items.slice(1, 7).map((item) => parseDecimal(item) as number);
  const [x, y, dx, dy] = lengths.map((length) => length / divisor);
  const [left, top] = [x - (column - 1) * dx, y + (row - 1) * dy];
  if (Math.abs(degrees) === 180) return [left, dx, 0, top, 0, dy];
  const [cos, sin] = [Math.cos((degrees * Math.PI) / 180), Math.sin((degrees * Math.PI) / 180)];
  return [left, cos * dx, sin * dx + 0, top, sin * dy + 0, -cos * dy];
}

function mapPosition(header: Fields): Metadata {
  const text = header.text("map info");
  if (text === null) return {};
  const items = mapItems(text);
  if (items.length === 0)
    throw header.fault("map info", "lacks a name, a reference pixel, its position and the pixel's size");
  const named = (key: string): string | undefined => items.find((item) => item.startsWith(key))?.slice(key.length);
  const degrees = parseDecimal(named("rotation=") || "0") ?? Number.NaN;
  if (!Number.isFinite(degrees)) throw header.fault("map info", "has a rotation that is not a number");
  const wkt = header.text("coordinate system string");
  const unit = /^geographic/i.test(items[0]) ? (named("units=")?.toLowerCase() ?? "") : "";
  // A WKT in radians says so itself.
  const divisor = unit === "radians" && !wkt ? Math.PI / 180 : (PER_DEGREE[unit] ?? 1);
  const crs = wkt && looksLikeWkt(wkt) ? crsFromWkt(wkt) : crsFromEnvi(items, header.list("projection info"));
  const unknown = `${header.path}: the projection ${quote(items[0])} is not known. Add a "coordinate system string".`;
  const warnings = crs || /^(arbitrary|pixel)/i.test(items[0]) ? [] : [unknown];
  return { transform: transformOf(items, degrees, divisor), crs, warnings };
}

/** ENVI lists column, row, latitude and longitude, counts from 1, and names no datum: WGS 84 is taken. */
function controlPoints(header: Fields): ControlPoint[] {
  const values = header.numbers("geo points") ?? [];
  if (values.length % 4 !== 0) throw header.fault("geo points", "does not have four numbers for each point");
  return Array.from({ length: values.length / 4 }, (_, point) => {
    const [column, row, y, x] = values.slice(4 * point, 4 * point + 4);
    return { column: column - 1, row: row - 1, x, y, z: 0 };
  });
}

/** ENVI has TIFF's terms less the two errors, and then where a subset starts in the image that they model. */
function rpc(header: Fields): number[] | null {
  const values = header.numbers("rpc info");
  if (!values) return null;
  if (values.length < 90) throw header.fault("rpc info", `has ${values.length} numbers, not 90 or 93`);
  const [row, column] = values.length === 93 ? values.slice(90) : [0, 0];
  return [-1, -1, values[0] - row, values[1] - column, ...values.slice(2, 90)];
}

export function enviPosition(header: Fields): Metadata {
  const points = controlPoints(header);
  const controlled =
    points.length > 0 && !header.text("map info") ? { controlPoints: points, crs: crsFromEpsg(WGS_84) } : {};
  return { ...mapPosition(header), ...controlled, rpc: rpc(header) };
}
