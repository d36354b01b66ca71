// Features as GeoJSON and as CSV, written as they come.
import type { Point } from "../../geo/crs/projection.js";
import type { FieldType, FieldValues } from "../../geo/vector/geopackage-writer.js";
import type { Polygon } from "../../stages/segment/outline.js";
import { TextFile } from "../../storage/text-file.js";
import type { Geometry } from "./geometry.js";

type Fields = Readonly<Record<string, FieldType>>;

/** GDAL types a field by how its values are written, so a real one keeps its point in every file. */
function spell(value: number, type: FieldType): string {
  const text = String(value);
  return type === "integer" || !Number.isInteger(value) || text.includes("e") ? text : `${text}.0`;
}

/** Text that a spreadsheet neither splits nor takes for a formula. */
function csvText(text: string): string {
  const inert = /^\s*[=+\-@]|^[\t\r]/.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

export class CsvWriter extends TextFile {
  private readonly fields: [string, FieldType][];

  constructor(path: string, fields: Fields) {
    super(path);
    this.fields = Object.entries(fields);
    this.write(`${Object.keys(fields)}\n`);
  }

  add(values: FieldValues): void {
    const cells = this.fields.map(([name, type]) => {
      const value = values[name];
      return typeof value === "number" ? spell(value, type) : csvText(value ?? "");
    });
    this.write(`${cells}\n`);
  }
}

/** One feature a line. */
export class GeoJsonWriter extends TextFile {
  private readonly fields: [string, FieldType][];
  private separator: string = "";

  /** `members` are the collection's own, beside its features. */
  constructor(path: string, fields: Fields, members: object = {}) {
    super(path);
    this.fields = Object.entries(fields);
    this.write(`${JSON.stringify({ type: "FeatureCollection", ...members }).slice(0, -1)},"features":[`);
  }

  add(values: FieldValues, { polygons, hasSeveralParts }: Geometry): void {
    const properties = this.fields.map(([name, type]) => {
      const value = values[name];
      return `"${name}":${typeof value === "number" ? spell(value, type) : JSON.stringify(value)}`;
    });
    const type = hasSeveralParts ? "MultiPolygon" : "Polygon";
    this.write(`${this.separator}\n{"type":"Feature","properties":{${properties}},`);
    this.write(`"geometry":{"type":"${type}","coordinates":`);
    const writePoint = (point: Point): void => this.write(`[${point[0]},${point[1]}]`);
    const writePolygon = (rings: Polygon): void => this.writeList(rings, (ring) => this.writeList(ring, writePoint));
    if (hasSeveralParts) this.writeList(polygons, writePolygon);
    else for (const polygon of polygons) writePolygon(polygon);
    this.write("}}");
    this.separator = ",";
  }

  end(): void {
    this.write("\n]}\n");
    this.flush();
  }

  private writeList<T>(items: Iterable<T>, writeItem: (item: T) => void): void {
    let before = "[";
    for (const item of items) {
      this.write(before);
      writeItem(item);
      before = ",";
    }
    this.write("]");
  }
}
