import { setImmediate as breathe } from "node:timers/promises";
import { crossesAntimeridian } from "../../geo/globe.js";
import type { Component, Components } from "../../stages/segment/components.js";
import { TextFile } from "../../storage/text-file.js";
import { LISTED_DETECTIONS, type ReportDetection, type ReportTarget } from "../report/input.js";
import { writeCutGeometry, writeGeometry } from "./geometry.js";
import { type Ground, MEASURES, type Measures, measuresOf } from "./measures.js";

const DETECTIONS_BETWEEN_BREATHS = 2000;

export interface DetectionFiles {
  readonly target: string;
  readonly geojson: string;
  readonly csv: string;
  /** The scene's column and row at the layers' corner. */
  readonly origin?: readonly [column: number, row: number];
}

export interface DetectionSummary extends Pick<ReportTarget, "detections" | "totals"> {
  readonly warnings: readonly string[];
}

/** Text that a spreadsheet neither splits nor takes for a formula. */
function csvText(text: string): string {
  const inert = /^\s*[=+\-@]|^[\t\r]/.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** GDAL types a field by how its values are written, so a real one keeps its point in every file. */
function spell(name: keyof Measures, value: number | null): string {
  if (value === null) return "";
  const text = String(value);
  const counts = name === "rank" || name === "pixels" || name === "peak_row" || name === "peak_column";
  return counts || !Number.isInteger(value) || text.includes("e") ? text : `${text}.0`;
}

function forReport(
  { peak, mean, peakRow, peakColumn, bounds, pixels }: Component,
  measures: Measures,
): ReportDetection {
  const { area_m2: area, filled_pixels: filledPixels, longitude, latitude } = measures;
  const position = longitude === null || latitude === null ? null : ([longitude, latitude] as const);
  return { peak, mean, peakRow, peakColumn, bounds, pixels, area, filledPixels, position };
}

/** Writes the GeoJSON, one feature a line, and the CSV, both in the order of rank. */
export async function writeDetections(
  files: DetectionFiles,
  components: Components,
  ground: Ground,
  signal?: AbortSignal,
): Promise<DetectionSummary> {
  const { globe } = ground;
  const mayCross = globe !== null && crossesAntimeridian(globe.border);
  const [jsonName, csvName] = [JSON.stringify(files.target), csvText(files.target)];
  const detections: ReportDetection[] = [];
  const warnings = new Set<string>();
  let [rank, pixels, area] = [0, 0, 0];
  const [geojson, csv] = [new TextFile(files.geojson), new TextFile(files.csv)];
  try {
    // Lets the file mark examples in the whole scene, though it counts from a window's corner.
    const origin = !globe && files.origin?.some(Boolean) ? `"pixel_origin":[${files.origin}],` : "";
    geojson.write(`{"type":"FeatureCollection",${origin}"features":[`);
    csv.write(`target,${MEASURES.join(",")}\n`);
    // Pixel coordinates count rows upwards, which mirrors them.
    for (const component of components.byRank(globe?.mirrored ?? true)) {
      const measures = measuresOf(component, ++rank, ground);
      let properties = "";
      csv.write(csvName);
      for (const name of MEASURES) {
        const text = spell(name, measures[name]);
        properties += `,"${name}":${text || "null"}`;
        csv.write(`,${text}`);
      }
      csv.write("\n");
      geojson.write(
        `${rank > 1 ? "," : ""}\n{"type":"Feature","properties":{"target":${jsonName}${properties}},"geometry":`,
      );
      if (!mayCross) writeGeometry(geojson, component, globe);
      else if (!(await writeCutGeometry(geojson, component, globe))) {
        warnings.add(
          `A detection of ${files.target} is too large to cut at the antimeridian: its longitudes run past 180.`,
        );
      }
      geojson.write("}");
      pixels += component.pixels;
      area += measures.area_m2 ?? 0;
      if (rank <= LISTED_DETECTIONS) detections.push(forReport(component, measures));
      if (rank % DETECTIONS_BETWEEN_BREATHS === 0) await breathe().then(() => signal?.throwIfAborted());
    }
    geojson.write("\n]}\n");
    geojson.flush();
    csv.flush();
  } finally {
    geojson.close();
    csv.close();
  }
  const totals = { detections: rank, pixels, area: globe && Number(area.toPrecision(7)) };
  return { detections, totals, warnings: [...warnings] };
}
