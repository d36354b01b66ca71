// RFC 7946 has a polygon cut in two where it crosses 180 degrees, so that no edge seems to go round the world.
import type { MultiPolygon, Pair } from "polygon-clipping";
import type { Point } from "./crs/projection.js";
import { crossesAntimeridian } from "./globe.js";

type Clipper = typeof import("polygon-clipping");

const WORLD: Pair[] = [
  [-180, -90],
  [180, -90],
  [180, 90],
  [-180, 90],
];

/** What a closed ring encloses, as polygons between -180 and 180. One that goes round a pole encloses the pole. */
function enclosed(clipper: Clipper, ring: readonly Point[]): MultiPolygon {
  // From the vertex nearest the pole, a meridian reaches the pole without crossing the ring.
  const start = ring.reduce((best, point, i) => (Math.abs(point[1]) > Math.abs(ring[best][1]) ? i : best), 0);
  const points = [...ring.slice(start, -1), ...ring.slice(0, start + 1)];
  let turn = 0;
  const turns = points.map(([longitude], i) => {
    const step = i > 0 ? longitude - points[i - 1][0] : 0;
    if (Math.abs(step) > 180) turn -= Math.sign(step);
    return turn;
  });
  if (turn !== 0) {
    const atPole: Point = [points[0][0], 90 * Math.sign(points[0][1])];
    points.push(atPole, atPole);
    turns.push(turn, 0);
  }
  // Each copy is shifted so that the vertices that it keeps are not changed even by rounding.
  const copies = [...new Set(turns)].map((kept) => [points.map(([x, y], i): Pair => [x + 360 * (turns[i] - kept), y])]);
  return clipper.intersection(copies, [WORLD]);
}

/** The same polygons, with those that cross the antimeridian cut along it. */
export async function cutAtAntimeridian(polygons: readonly (readonly Point[])[][]): Promise<(readonly Point[])[][]> {
  if (!polygons.some(([shell]) => crossesAntimeridian(shell))) return [...polygons];
  const clipper: Clipper = (await import("polygon-clipping")).default;
  return polygons.flatMap((rings) => {
    if (!crossesAntimeridian(rings[0])) return [rings];
    const [shell, ...holes] = rings.map((ring) => enclosed(clipper, ring));
    return clipper.difference(shell, holes.flat());
  });
}
