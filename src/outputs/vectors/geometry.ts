import { cutAtAntimeridian } from "../../geo/antimeridian.js";
import type { Point } from "../../geo/crs/projection.js";
import { closed, crossesAntimeridian, type Globe } from "../../geo/globe.js";
import { longitudeNear } from "../../geo/points.js";
import type { Component } from "../../stages/segment/components.js";
import type { Polygon, Ring } from "../../stages/segment/outline.js";
import type { TextFile } from "../../storage/text-file.js";

/** Cutting holds a whole outline in memory. */
const MOST_RUNS_TO_CUT = 5000;

function writeList<T>(file: TextFile, items: Iterable<T>, writeItem: (item: T) => void): void {
  let before = "[";
  for (const item of items) {
    file.write(before);
    writeItem(item);
    before = ",";
  }
  file.write("]");
}

function writePolygons(
  file: TextFile,
  polygons: Iterable<Polygon>,
  several: boolean,
  place: (ring: Ring) => Ring,
): void {
  const writePoint = (point: Point): void => file.write(`[${point[0]},${point[1]}]`);
  const writePolygon = (rings: Polygon): void =>
    writeList(file, rings, (ring) => writeList(file, place(ring), writePoint));
  file.write(`{"type":"${several ? "MultiPolygon" : "Polygon"}","coordinates":`);
  if (several) writeList(file, polygons, writePolygon);
  else for (const polygon of polygons) writePolygon(polygon);
  file.write("}");
}

/** Writes a component's outline as a GeoJSON geometry: in WGS 84, or in pixels with no globe. */
export function writeGeometry(file: TextFile, { outline, hasSeveralParts }: Component, globe: Globe | null): void {
  writePolygons(file, outline, hasSeveralParts, globe ? (ring) => globe.ring(ring) : closed);
}

/** The same for one that may cross the antimeridian. False if it was too large to cut, and so runs on past 180. */
export async function writeCutGeometry(file: TextFile, component: Component, globe: Globe): Promise<boolean> {
  const { outline, hasSeveralParts, bounds, centroid, runs } = component;
  if (!crossesAntimeridian(globe.ringAround(bounds))) {
    writeGeometry(file, component, globe);
    return true;
  }
  if (runs <= MOST_RUNS_TO_CUT) {
    const placed = Array.from(outline, (rings) => Array.from(rings, (ring) => [...globe.ring(ring)]));
    const polygons = await cutAtAntimeridian(placed);
    writePolygons(file, polygons, polygons.length > 1, (ring) => ring);
    return true;
  }
  const [middle] = globe.place(centroid);
  writePolygons(file, outline, hasSeveralParts, function* (ring: Ring): Generator<Point> {
    for (const [longitude, latitude] of globe.ring(ring))
      yield [globe.round(longitudeNear(longitude, middle)), latitude];
  });
  return false;
}
