import { type GeoTransform, pixelToMap } from "../../geo/georeference.js";
import type { Globe } from "../../geo/globe.js";
import type { Component } from "../../stages/segment/components.js";

/** A detection's attributes after its target, in the order of the CSV's columns. */
export const MEASURES = [
  "rank",
  "peak_score",
  "mean_score",
  "pixels",
  "filled_pixels",
  "area_m2",
  "filled_area_m2",
  "longitude",
  "latitude",
  "map_x",
  "map_y",
  "centroid_row",
  "centroid_column",
  "peak_row",
  "peak_column",
] as const;

/** Null where the scene or the method cannot tell. */
export type Measures = Readonly<Record<(typeof MEASURES)[number], number | null>>;

export interface Ground {
  readonly globe: Globe | null;
  readonly transform: GeoTransform | null;
  readonly hasAbundance: boolean;
}

function rounded(value: number | null | undefined, digits: number): number | null {
  return typeof value === "number" && Number.isFinite(value) ? Number(value.toPrecision(digits)) : null;
}

export function measuresOf(component: Component, rank: number, { globe, transform, hasAbundance }: Ground): Measures {
  const { pixels, centroid } = component;
  const filled = hasAbundance ? component.abundanceSum : Number.NaN;
  const pixelArea = globe?.pixelArea(centroid) ?? Number.NaN;
  const place = globe?.place(centroid);
  const onMap = transform && pixelToMap(transform, centroid[0], centroid[1]);
  return {
    rank,
    // Nine digits tell any two float32 apart.
    peak_score: rounded(component.peak, 9),
    mean_score: rounded(component.mean, 9),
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
    peak_row: component.peakRow,
    peak_column: component.peakColumn,
  };
}
