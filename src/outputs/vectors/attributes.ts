import { toDigits } from "../../common/numbers.js";
import { type GeoTransform, pixelToMap } from "../../geo/georeference.js";
import type { Globe } from "../../geo/globe.js";
import type { FieldType } from "../../geo/vector/geopackage-writer.js";
import { type Detection, verdictOf } from "../../stages/segment/detection.js";

/** A detection's attributes in every list, in the order of the columns. A new one goes last, here and below. */
export const ATTRIBUTES = {
  target: "text",
  rank: "integer",
  peak_score: "real",
  mean_score: "real",
  pixels: "integer",
  filled_pixels: "real",
  area_m2: "real",
  filled_area_m2: "real",
  longitude: "real",
  latitude: "real",
  map_x: "real",
  map_y: "real",
  centroid_row: "real",
  centroid_column: "real",
  peak_row: "integer",
  peak_column: "integer",
  id: "text",
  verdict: "text",
  evidence: "real",
  best_match: "text",
  review: "text",
  note: "text",
} as const satisfies Record<string, FieldType>;

/** Null where the scene or the method cannot tell. */
export type Attributes = {
  readonly [Name in keyof typeof ATTRIBUTES]: ((typeof ATTRIBUTES)[Name] extends "text" ? string : number) | null;
};

/** Where the layers' pixels are. */
export interface Ground {
  readonly globe: Globe | null;
  readonly transform: GeoTransform | null;
}

function rounded(value: number | null | undefined, digits: number): number | null {
  return typeof value === "number" && Number.isFinite(value) ? toDigits(value, digits) : null;
}

export function attributesOf(target: string, detection: Detection, { globe, transform }: Ground): Attributes {
  const { pixels, centroid, verification } = detection;
  // An abundance of the target is no fact where another material is the better answer.
  const filled = verification?.isRivalled ? Number.NaN : (detection.abundanceSum ?? Number.NaN);
  const pixelArea = globe?.pixelArea(centroid) ?? Number.NaN;
  const place = globe?.place(centroid);
  const onMap = transform && pixelToMap(transform, centroid[0], centroid[1]);
  return {
    target,
    rank: detection.rank,
    // Nine digits tell any two float32 apart.
    peak_score: rounded(detection.peak, 9),
    mean_score: rounded(detection.mean, 9),
    pixels,
    filled_pixels: rounded(filled, 7),
    area_m2: rounded(pixels * pixelArea, 7),
    filled_area_m2: rounded(filled * pixelArea, 7),
    longitude: place?.[0] ?? null,
    latitude: place?.[1] ?? null,
    map_x: rounded(onMap?.[0], 11),
    map_y: rounded(onMap?.[1], 11),
    centroid_row: Math.round(centroid[1] * 1000) / 1000,
    centroid_column: Math.round(centroid[0] * 1000) / 1000,
    peak_row: detection.peakRow,
    peak_column: detection.peakColumn,
    id: detection.id,
    verdict: verdictOf(detection),
    evidence: rounded(verification?.evidence, 4),
    best_match: verification?.bestMatch ?? null,
    review: detection.review ?? null,
    note: detection.note || null,
  };
}
