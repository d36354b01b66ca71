// A target's detections as GeoJSON and CSV, and in short for run.json and the report.

import type { Verdict } from "../../demix/identify/verification.js";
import { type Detection, type Review, verdictOf } from "../../stages/segment/detection.js";
import { withBreaks } from "../breaks.js";
import { LISTED_DETECTIONS, type ReportDetection, type ReportTarget } from "../report/input.js";
import { ATTRIBUTES, type Attributes, attributesOf, type Ground } from "./attributes.js";
import { type Geometry, geometryOn } from "./geometry.js";
import { CsvWriter, GeoJsonWriter } from "./text-formats.js";

export interface ListFiles {
  readonly target: string;
  /** Where the detections are stored. */
  readonly result: string;
  readonly geojson: string;
  readonly csv: string;
  /** For what verification took out; null where it did not run. */
  readonly rejected: string | null;
  /** The scene's column and row at the layers' corner. */
  readonly origin?: readonly [column: number, row: number];
}

export interface ListSummary extends Pick<ReportTarget, "totals"> {
  /** The best of each, for the report. */
  readonly detections: ReportDetection[];
  readonly rejected: ReportDetection[];
  /** How many detections have each mark, listed or not. Absent if none has. */
  readonly reviews?: Readonly<Record<Review, number>>;
  readonly warnings: readonly string[];
}

function forReport(detection: Detection, attributes: Attributes): ReportDetection {
  const { id, peak, mean, peakRow, peakColumn, bounds, pixels, verification, review, note } = detection;
  const { area_m2: area, filled_pixels: filledPixels } = attributes;
  return { id, peak, mean, peakRow, peakColumn, bounds, pixels, area, filledPixels, verification, review, note };
}

export async function writeLists(
  found: Iterable<Detection>,
  files: ListFiles,
  ground: Ground,
  signal?: AbortSignal,
): Promise<ListSummary> {
  const { target, origin } = files;
  const geometryOf = geometryOn(ground.globe);
  // Lets the file mark examples in the whole scene, though it counts from a window's corner.
  const members = !ground.globe && origin?.some(Boolean) ? { pixel_origin: origin } : {};
  const geojson = new GeoJsonWriter(files.geojson, ATTRIBUTES, members);
  const csv = new CsvWriter(files.csv, ATTRIBUTES);
  const unlisted = files.rejected
    ? new GeoJsonWriter(files.rejected, { ...ATTRIBUTES, reason: "text" }, members)
    : null;
  const [detections, rejected]: ReportDetection[][] = [[], []];
  const verdicts: Record<Verdict, number> = { confirmed: 0, possible: 0, rejected: 0, unchecked: 0 };
  let reviews: Record<Review, number> | undefined;
  const warnings = new Set<string>();
  let [count, pixels, area] = [0, 0, 0];

  function add(detection: Detection, geometry: Geometry): void {
    const attributes = attributesOf(target, detection, ground);
    verdicts[verdictOf(detection)]++;
    if (detection.review) {
      reviews ??= { true: 0, false: 0, unsure: 0 };
      reviews[detection.review]++;
    }
    if (geometry.runsPast180) {
      warnings.add(`A detection of ${target} is too large to cut at the antimeridian: its longitudes run past 180.`);
    }
    if (detection.rank <= LISTED_DETECTIONS) {
      (detection.isListed ? detections : rejected).push(forReport(detection, attributes));
    }
    if (!detection.isListed) {
      unlisted?.add({ ...attributes, reason: detection.verification?.reason ?? null }, geometry);
      return;
    }
    geojson.add(attributes, geometry);
    csv.add(attributes);
    count++;
    pixels += detection.pixels;
    area += attributes.area_m2 ?? 0;
  }

  try {
    await withBreaks(found, signal, (detection) => {
      const geometry = geometryOf(detection);
      return geometry instanceof Promise ? geometry.then((cut) => add(detection, cut)) : add(detection, geometry);
    });
    geojson.end();
    unlisted?.end();
    csv.flush();
  } finally {
    for (const file of [geojson, csv, unlisted]) file?.close();
  }
  const totals = { detections: count, pixels, area: ground.globe && Number(area.toPrecision(7)), verdicts };
  return { detections, rejected, totals, reviews, warnings: [...warnings] };
}
