import { cutAtAntimeridian } from "../../geo/antimeridian.js";
import type { Point } from "../../geo/crs/projection.js";
import { closed, crossesAntimeridian, type Globe } from "../../geo/globe.js";
import { longitudeNear } from "../../geo/points.js";
import type { Detection } from "../../stages/segment/detection.js";
import type { Polygon, Ring } from "../../stages/segment/outline.js";

/** Cutting holds a whole outline in memory. */
const MOST_RUNS_TO_CUT = 5000;

/** Polygons of closed rings, which can be read once, each to its end in turn. */
export interface Geometry {
  readonly polygons: Iterable<Polygon>;
  readonly hasSeveralParts: boolean;
  /** Whether it was too large to cut at the antimeridian, so that its longitudes run on past 180. */
  readonly runsPast180?: boolean;
}

// These stand alone since a generator function that is made anew for each detection makes all who read it slow.
function* mapRings(polygon: Polygon, place: (ring: Ring) => Ring): Generator<Ring> {
  for (const ring of polygon) yield place(ring);
}

function* mapPolygons(outline: Iterable<Polygon>, place: (ring: Ring) => Ring): Generator<Polygon> {
  for (const polygon of outline) yield mapRings(polygon, place);
}

/** The outline with each ring passed through `place`, which must close it. */
export function mapOutline({ outline, hasSeveralParts }: Detection, place: (ring: Ring) => Ring): Geometry {
  return { polygons: mapPolygons(outline, place), hasSeveralParts };
}

async function acrossAntimeridian(detection: Detection, globe: Globe): Promise<Geometry> {
  if (detection.runs <= MOST_RUNS_TO_CUT) {
    const placed = Array.from(detection.outline, (rings) => Array.from(rings, (ring) => [...globe.ring(ring)]));
    const polygons = await cutAtAntimeridian(placed);
    return { polygons, hasSeveralParts: polygons.length > 1 };
  }
  const [middle] = globe.place(detection.centroid);
  const unwrapped = mapOutline(detection, function* (ring: Ring): Generator<Point> {
    for (const [longitude, latitude] of globe.ring(ring))
      yield [globe.round(longitudeNear(longitude, middle)), latitude];
  });
  return { ...unwrapped, runsPast180: true };
}

/** Gives detections' outlines in WGS 84, as RFC 7946 has them; or in pixels, with no globe. */
export function geometryOn(globe: Globe | null): (detection: Detection) => Geometry | Promise<Geometry> {
  if (!globe) return (detection) => mapOutline(detection, closed);
  const mayCross = crossesAntimeridian(globe.border);
  return (detection) =>
    mayCross && crossesAntimeridian(globe.ringAround(detection.bounds))
      ? acrossAntimeridian(detection, globe)
      : mapOutline(detection, (ring) => globe.ring(ring));
}
