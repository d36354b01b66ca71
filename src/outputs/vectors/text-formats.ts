// Features as GeoJSON and as CSV, written as they come.

import type { Point } from "../../geo/crs/projection.js";
import type { FieldType, FieldValues } from "../../geo/vector/geopackage-writer.js";
import type { Ring } from "../../stages/segment/outline.js";
import { TextFile } from "../../storage/text-file.js";
import type { Geometry } from "./geometry.js";

type Fields = Readonly<Record<string, FieldType>>;

/** JSON.stringify spells many numbers much faster than String does each. */
const POINTS_AT_ONCE = 1024;

/** GDAL types a field by how its values are written, so a real one keeps its point in every file. */
function spell(value: number, type: FieldType): string {
  const text = String(value);
  return type === "integer" || !Number.isInteger(value) || text.includes("e") ? text : `${text}.0`;
}

/** Text that a spreadsheet neither splits nor takes for a formula. */
function csvText(text: string | null): string {
  if (!text) return "";
  const inert = /^\s*[=+\-@]|^[\t\r]/.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** A line of values, each after its own beginning. */
class Row {
  private readonly names: string[];
  private readonly types: FieldType[];
  private readonly beginnings: string[];

  constructor(
    fields: Fields,
    labelOf: (name: string) => string,
    private readonly spellText: (text: string | null) => string,
  ) {
    this.names = Object.keys(fields);
    this.types = Object.values(fields);
    this.beginnings = this.names.map((name, i) => (i > 0 ? "," : "") + labelOf(name));
  }

  spell(values: FieldValues): string {
    const { names, types, beginnings } = this;
    const parts = new Array<string>(2 * names.length);
    for (let i = 0; i < names.length; i++) {
      const value = values[names[i]];
      parts[2 * i] = beginnings[i];
      parts[2 * i + 1] = typeof value === "number" ? spell(value, types[i]) : this.spellText(value);
    }
    return parts.join("");
  }
}

export class CsvWriter extends TextFile {
  private readonly row: Row;

  constructor(path: string, fields: Fields) {
    super(path);
    this.row = new Row(fields, () => "", csvText);
    this.write(`${Object.keys(fields)}\n`);
  }

  add(values: FieldValues): void {
    this.write(`${this.row.spell(values)}\n`);
  }
}

/** One feature a line. */
export class GeoJsonWriter extends TextFile {
  private readonly row: Row;
  private separator: string = "";

  /** `members` are the collection's own, beside its features. */
  constructor(path: string, fields: Fields, members: object = {}) {
    super(path);
    this.row = new Row(fields, (name) => `"${name}":`, JSON.stringify);
    this.write(`${JSON.stringify({ type: "FeatureCollection", ...members }).slice(0, -1)},"features":[`);
  }

  add(values: FieldValues, { polygons, hasSeveralParts }: Geometry): void {
    this.write(`${this.separator}\n{"type":"Feature","properties":{${this.row.spell(values)}},"geometry":`);
    this.write(hasSeveralParts ? '{"type":"MultiPolygon","coordinates":[' : '{"type":"Polygon","coordinates":');
    let before = "[";
    for (const polygon of polygons) {
      for (const ring of polygon) {
        this.write(before);
        this.writeRing(ring);
        before = ",";
      }
      before = "],[";
    }
    this.write(hasSeveralParts ? "]]}}" : "]}}");
    this.separator = ",";
  }

  end(): void {
    this.write("\n]}\n");
    this.flush();
  }

  private writeRing(ring: Ring): void {
    let points: Point[] = [];
    let start = 0;
    for (const point of ring) {
      if (points.length === POINTS_AT_ONCE) {
        this.write(`${JSON.stringify(points).slice(start, -1)},`);
        points = [];
        start = 1;
      }
      points.push(point);
    }
    this.write(JSON.stringify(points).slice(start));
  }
}
