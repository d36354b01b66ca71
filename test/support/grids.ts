import { readFileSync } from "node:fs";
import type { Georeference } from "../../src/geo/georeference.js";
import type { Grid } from "../../src/raster/grid.js";
import { run } from "./environment.js";

/** A grid whose values are computed as they are read. */
export function gridOf(width, height, value: (row: number, column: number, band: number) => number, bands = 1): Grid {
  return {
    width,
    height,
    bands,
    async readRows(band, top, count) {
      const rows = new Float32Array(width * count);
      for (let i = 0; i < rows.length; i++) rows[i] = value(top + Math.floor(i / width), i % width, band);
      return rows;
    },
  };
}

export function placed(epsg, transform): Georeference {
  return { transform, crs: epsg && { epsg, wkt: null, geoKeys: null }, controlPoints: [], rpc: null };
}

export const ROTATED_UTM = placed(32632, [668000, 1.6, 1.2, 5328000, 1.2, -1.6]);

export const gdalinfo = (path, ...flags) =>
  JSON.parse(run("gdalinfo", ["-json", ...flags, path]).replace(/\bNaN\b(?!")/g, "null"));

/** The values of a raster, band after band. */
export function gdalValues(path, ...flags) {
  run("gdal_translate", [
    "-q",
    "-of",
    "ENVI",
    "-ot",
    "Float32",
    "-co",
    "INTERLEAVE=BSQ",
    ...flags,
    path,
    `${path}.raw`,
  ]);
  return new Float32Array(new Uint8Array(readFileSync(`${path}.raw`)).buffer);
}
