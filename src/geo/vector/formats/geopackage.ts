// The vector tables of a GeoPackage (OGC 12-128r19).
import type { Database } from "node-sqlite3-wasm";
import { InputError, messageOf } from "../../../common/errors.js";
import { withCopies } from "../../../storage/copies.js";
import type { Source } from "../../../storage/source.js";
import { crsFromEpsg, crsFromWkt } from "../../crs/crs.js";
import { looksLikeWkt } from "../../crs/wkt.js";
import type { Crs } from "../../georeference.js";
import type { Collector, Shape } from "../feature.js";
import { shapesOfWkb } from "./wkb.js";

const HEADER_BYTES = 8;
/** By the three bits of a geometry's flags that tell the envelope's dimensions. */
const ENVELOPE_BYTES: readonly number[] = [0, 32, 48, 48, 64];
/** What QGIS keeps in a GeoPackage for itself. */
const NOT_DATA = /^(layer_styles|qgis_projects)$/i;

function shapesIn(where: string, blob: unknown): Shape[] {
  if (blob === null || blob === undefined) return [];
  const isGeometry = blob instanceof Uint8Array && blob[0] === 0x47 && blob[1] === 0x50;
  const envelope = isGeometry ? ENVELOPE_BYTES[(blob[3] >> 1) & 7] : undefined;
  return shapesOfWkb(
    where,
    envelope === undefined ? new Uint8Array() : (blob as Uint8Array).subarray(HEADER_BYTES + envelope),
  );
}

function crsOf(database: Database, id: unknown): Crs | null {
  // The standard keeps 0 and -1 for systems that are not known.
  const system =
    Number(id) > 0 ? database.get("SELECT * FROM gpkg_spatial_ref_sys WHERE srs_id = ?", [Number(id)]) : null;
  if (/^epsg$/i.test(String(system?.organization))) return crsFromEpsg(Number(system?.organization_coordsys_id));
  const wkt = [system?.definition, system?.definition_12_063].map(String).find(looksLikeWkt);
  return wkt === undefined || /^\s*(LOCAL_CS|ENGCRS)/i.test(wkt) ? null : crsFromWkt(wkt);
}

function readTables(path: string, database: Database, found: Collector): void {
  const has = (table: string): boolean => database.get("SELECT 1 FROM sqlite_master WHERE name = ?", [table]) !== null;
  if (!has("gpkg_contents"))
    throw new InputError(`${path}: this SQLite file is no GeoPackage. Export the layer as one.`);
  const columns = has("gpkg_geometry_columns") ? database.all("SELECT * FROM gpkg_geometry_columns") : [];
  const tables = database.all(
    "SELECT table_name FROM gpkg_contents WHERE lower(data_type) IN ('features', 'attributes')",
  );
  found.hasTiles =
    database.get("SELECT 1 FROM gpkg_contents WHERE data_type IN ('tiles', '2d-gridded-coverage')") !== null;
  for (const name of tables.map((row) => String(row.table_name)).filter((table) => !NOT_DATA.test(table))) {
    const geometry = columns.find((row) => String(row.table_name).toLowerCase() === name.toLowerCase());
    const layer = { name, crs: crsOf(database, geometry?.srs_id) };
    const isGeometry = (key: string): boolean => key.toLowerCase() === String(geometry?.column_name).toLowerCase();
    const rows = database.prepare(`SELECT * FROM "${name.replaceAll('"', '""')}"`);
    try {
      let count = 0;
      for (const row of rows.iterate()) {
        const cells = Object.entries(row).map(([key, value]) => [
          key,
          typeof value === "bigint" ? String(value) : value,
        ]);
        const blob = cells.find(([key]) => isGeometry(key as string))?.[1];
        const properties = Object.fromEntries(cells.filter(([key]) => !isGeometry(key as string)));
        found.add({ layer, properties, shapes: shapesIn(`${path}: feature ${++count} of ${name}`, blob) });
      }
    } finally {
      rows.finalize();
    }
  }
}

/**
 * SQLite writes beside a file even to read it, so it is given a copy. `log` is the -wal file, in which a GIS that has
 * the GeoPackage open, or was killed, keeps the latest edits.
 */
export async function readGeoPackage(source: Source, log: Source | undefined, found: Collector): Promise<void> {
  const { Database } = (await import("node-sqlite3-wasm")).default;
  await withCopies({ "copy.gpkg": source, "copy.gpkg-wal": log }, ([copy]) => {
    const database = new Database(copy);
    try {
      // This build of SQLite has no shared memory, and reads a write-ahead log only under an exclusive lock.
      database.exec("PRAGMA locking_mode = EXCLUSIVE");
      readTables(source.name, database, found);
    } catch (error) {
      if (error instanceof InputError) throw error;
      throw new InputError(`${source.name}: the GeoPackage is damaged (${messageOf(error)}). Copy or export it again.`);
    } finally {
      database.close();
    }
  });
}
