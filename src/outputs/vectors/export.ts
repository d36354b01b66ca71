// The formats in which all of a run's detections go into one file.

import type { Point } from "../../geo/crs/projection.js";
import { spellSystem } from "../../geo/crs/write-wkt.js";
import { type Crs, pixelToMap } from "../../geo/georeference.js";
import { closed, type Globe } from "../../geo/globe.js";
import { CARTESIAN_REFERENCE, GeoPackageWriter, type SpatialReference } from "../../geo/vector/geopackage-writer.js";
import type { Detection } from "../../stages/segment/detection.js";
import type { Ring } from "../../stages/segment/outline.js";
import { ATTRIBUTES, type Attributes, type Ground } from "./attributes.js";
import { geometryOn, mapOutline } from "./geometry.js";
import { CsvWriter, GeoJsonWriter } from "./text-formats.js";
import { GpxWriter, KmlWriter } from "./waypoints.js";

export interface ExportedRun extends Ground {
  readonly crs: Crs | null;
  /** In the order of their classes. */
  readonly targets: readonly string[];
  /** The scene's column and row at the layers' corner. */
  readonly origin?: readonly [column: number, row: number];
}

/** Call `close` whatever happens. */
export interface ExportWriter {
  add(attributes: Attributes, detection: Detection): void | Promise<void>;
  end(): void;
  close(): void;
}

interface ExportFormat {
  /** Whether it can hold nothing but longitudes and latitudes. */
  readonly needsGlobe?: boolean;
  open(path: string, run: ExportedRun): ExportWriter | Promise<ExportWriter>;
}

/** The first number that GDAL gives to a system with no code. */
const CUSTOM_SYSTEM = 100_000;

async function referenceOf({ crs, transform }: ExportedRun): Promise<SpatialReference> {
  if (!crs || !transform) return CARTESIAN_REFERENCE;
  const { name, epsg, wkt } = await spellSystem(crs);
  if (epsg !== null) return { name, id: epsg, organization: "EPSG", definition: wkt ?? "undefined" };
  return wkt === null ? CARTESIAN_REFERENCE : { name, id: CUSTOM_SYSTEM, organization: "NONE", definition: wkt };
}

function writerOf(file: Omit<ExportWriter, "add">, add: ExportWriter["add"]): ExportWriter {
  return { add, end: () => file.end(), close: () => file.close() };
}

/** A crew is sent to the peak, since the centroid of a bent detection may lie outside it. */
function atPeaks(file: KmlWriter | GpxWriter, { globe }: ExportedRun): ExportWriter {
  return writerOf(file, (attributes, { peakColumn, peakRow }) =>
    file.add(attributes, (globe as Globe).place([peakColumn + 0.5, peakRow + 0.5])),
  );
}

/** By the ending of the file's name. */
export const EXPORT_FORMATS: Readonly<Record<string, ExportFormat>> = {
  kml: { needsGlobe: true, open: (path, run) => atPeaks(new KmlWriter(path, run.targets), run) },
  gpx: { needsGlobe: true, open: (path, run) => atPeaks(new GpxWriter(path), run) },
  gpkg: {
    async open(path, run) {
      const { transform } = run;
      function* onMap(ring: Ring): Generator<Point> {
        for (const corner of closed(ring)) yield transform ? pixelToMap(transform, ...corner) : corner;
      }
      const layer = { name: "detections", fields: ATTRIBUTES, reference: await referenceOf(run) };
      const file = await GeoPackageWriter.create(path, layer);
      return writerOf(file, (attributes, detection) => {
        file.add(attributes, mapOutline(detection, onMap).polygons);
      });
    },
  },
  geojson: {
    open(path, { globe, origin }) {
      const file = new GeoJsonWriter(path, ATTRIBUTES, !globe && origin?.some(Boolean) ? { pixel_origin: origin } : {});
      const geometryOf = geometryOn(globe);
      return writerOf(file, async (attributes, detection) => file.add(attributes, await geometryOf(detection)));
    },
  },
  csv: {
    open(path) {
      const file = new CsvWriter(path, ATTRIBUTES);
      return { add: (attributes) => file.add(attributes), end: () => file.flush(), close: () => file.close() };
    },
  },
};
