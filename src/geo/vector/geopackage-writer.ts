// One layer of multipolygons as a GeoPackage (OGC 12-128r17, version 1.3), with no GDAL.
import type { Database, Statement } from "node-sqlite3-wasm";
import { writeLocalFile } from "../../storage/files.js";
import type { Point } from "../crs/projection.js";

export type FieldType = "text" | "integer" | "real";
export type FieldValues = Readonly<Record<string, string | number | null>>;

/** A row of gpkg_spatial_ref_sys. */
export interface SpatialReference {
  readonly name: string;
  readonly id: number;
  readonly organization: string;
  /** WKT 1, or "undefined". */
  readonly definition: string;
}

export const WGS84_REFERENCE: SpatialReference = {
  name: "WGS 84",
  id: 4326,
  organization: "EPSG",
  definition:
    'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],' +
    'UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]',
};
export const CARTESIAN_REFERENCE: SpatialReference = {
  name: "Undefined Cartesian SRS",
  id: -1,
  organization: "NONE",
  definition: "undefined",
};
/** The standard requires these three in every file. */
const REQUIRED = [
  WGS84_REFERENCE,
  CARTESIAN_REFERENCE,
  { ...CARTESIAN_REFERENCE, name: "Undefined geographic SRS", id: 0 },
];

const SQL_TYPES: Record<FieldType, string> = { text: "TEXT", integer: "MEDIUMINT", real: "REAL" };
/** The file is moved into place only when it is whole, so it needs no journal. The application's id spells GPKG. */
const SCHEMA = `
PRAGMA application_id = 0x47504B47; PRAGMA user_version = 10300; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;
BEGIN;
CREATE TABLE gpkg_spatial_ref_sys (srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY,
  organization TEXT NOT NULL, organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT);
CREATE TABLE gpkg_contents (table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL, identifier TEXT UNIQUE,
  description TEXT DEFAULT '', last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
  min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE, srs_id INTEGER REFERENCES gpkg_spatial_ref_sys (srs_id));
CREATE TABLE gpkg_geometry_columns (table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents (table_name),
  column_name TEXT NOT NULL, geometry_type_name TEXT NOT NULL,
  srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys (srs_id), z TINYINT NOT NULL, m TINYINT NOT NULL,
  PRIMARY KEY (table_name, column_name));`;

type Polygons = Iterable<Iterable<Iterable<Point>>>;
type Box = [minX: number, maxX: number, minY: number, maxY: number];

const [LITTLE_ENDIAN, WITH_ENVELOPE] = [1, 2];
const WKB = { polygon: 3, multiPolygon: 6 };

function extend(box: Box, x: number, y: number): void {
  [box[0], box[1], box[2], box[3]] = [
    Math.min(box[0], x),
    Math.max(box[1], x),
    Math.min(box[2], y),
    Math.max(box[3], y),
  ];
}

function emptyBox(): Box {
  return [Infinity, -Infinity, Infinity, -Infinity];
}

/** The GeoPackage's header, then well-known binary. */
function geometryBlob(given: Polygons, srs: number): { blob: Buffer; box: Box } {
  const box = emptyBox();
  const parts: Uint8Array[] = [];
  /** Its last four bytes are for a count. */
  const begin = (...start: number[]): Buffer => parts[parts.push(Buffer.from([...start, 0, 0, 0, 0])) - 1] as Buffer;
  const count = (part: Buffer): number => part.writeUInt32LE(part.readUInt32LE(part.length - 4) + 1, part.length - 4);
  const multiPolygon = begin(LITTLE_ENDIAN, WKB.multiPolygon, 0, 0, 0);
  for (const rings of given) {
    count(multiPolygon);
    const polygon = begin(LITTLE_ENDIAN, WKB.polygon, 0, 0, 0);
    for (const ring of rings) {
      count(polygon);
      const coordinates: number[] = [];
      for (const [x, y] of ring) {
        coordinates.push(x, y);
        extend(box, x, y);
      }
      begin().writeUInt32LE(coordinates.length / 2);
      parts.push(new Uint8Array(Float64Array.from(coordinates).buffer));
    }
  }
  const header = Buffer.from([...Buffer.from("GP"), 0, LITTLE_ENDIAN | WITH_ENVELOPE, 0, 0, 0, 0]);
  header.writeInt32LE(srs, 4);
  return { blob: Buffer.concat([header, new Uint8Array(Float64Array.from(box).buffer), ...parts]), box };
}

export interface GeoPackageLayer {
  /** This and the fields' names are ours, never a user's: they stand in SQL. */
  readonly name: string;
  readonly fields: Readonly<Record<string, FieldType>>;
  readonly reference: SpatialReference;
}

export class GeoPackageWriter {
  private readonly extent: Box = emptyBox();
  private readonly insert: Statement;

  private constructor(
    private readonly database: Database,
    private readonly layer: GeoPackageLayer,
  ) {
    const { name, fields, reference } = layer;
    const columns = Object.entries(fields).map(([field, type]) => `"${field}" ${SQL_TYPES[type]}`);
    database.exec(SCHEMA);
    database.exec(
      `CREATE TABLE "${name}" (fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, geom MULTIPOLYGON, ${columns})`,
    );
    for (const { name, id, organization, definition } of [...REQUIRED, reference]) {
      database.run("INSERT OR IGNORE INTO gpkg_spatial_ref_sys VALUES (?, ?, ?, ?, ?, NULL)", [
        name,
        id,
        organization,
        id,
        definition,
      ]);
    }
    this.insert = database.prepare(`INSERT INTO "${name}" VALUES (NULL, ?${", ?".repeat(columns.length)})`);
  }

  /** `path` must be new. Call `close` whatever happens. */
  static async create(path: string, layer: GeoPackageLayer): Promise<GeoPackageWriter> {
    // A file that SQLite makes is for its owner alone, whatever the umask.
    await writeLocalFile(path, "");
    const database = new (await import("node-sqlite3-wasm")).default.Database(path);
    try {
      return new GeoPackageWriter(database, layer);
    } catch (error) {
      database.close();
      throw error;
    }
  }

  /** The rings are closed. The geometry is held whole while it is written. */
  add(values: FieldValues, polygons: Polygons): void {
    const { blob, box } = geometryBlob(polygons, this.layer.reference.id);
    extend(this.extent, box[0], box[2]);
    extend(this.extent, box[1], box[3]);
    this.insert.run([blob, ...Object.keys(this.layer.fields).map((field) => values[field])]);
  }

  end(): void {
    const { name, reference } = this.layer;
    const [minX, maxX, minY, maxY] = this.extent.map((value) => (Number.isFinite(value) ? value : null));
    this.database.run(
      "INSERT INTO gpkg_contents (table_name, data_type, identifier, min_x, min_y, max_x, max_y, srs_id) VALUES (?, 'features', ?, ?, ?, ?, ?, ?)",
      [name, name, minX, minY, maxX, maxY, reference.id],
    );
    this.database.run("INSERT INTO gpkg_geometry_columns VALUES (?, 'geom', 'MULTIPOLYGON', ?, 0, 0)", [
      name,
      reference.id,
    ]);
    this.database.exec("COMMIT");
  }

  close(): void {
    try {
      this.insert.finalize();
    } catch {
      // It only repeats the failure of the last insert.
    }
    this.database.close();
  }
}
