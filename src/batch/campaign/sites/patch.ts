import type { Point } from "../../../geo/crs/projection.js";
import type { Globe } from "../../../geo/globe.js";
import { boundsOf, longitudeNear } from "../../../geo/points.js";
import { bounded, rasterize } from "../../../geo/vector/rasterize.js";
import type { Size } from "../../../geo/window.js";
import type { Detection } from "../../../stages/segment/detection.js";

/** A degree of latitude is never shorter, so a margin in these degrees is never too small. */
const METRES_A_DEGREE = 110_500;
/** A large patch is sampled in this many of its runs, evenly. */
const SAMPLED_RUNS = 128;
/** An outline is held whole while it is filled. One with more runs counts as its bounding rectangle. */
const MOST_RUNS = 200_000;

/** A box on the globe, by its centre and half its sides in degrees. It may cross the antimeridian. */
export interface Extent {
  readonly centre: Point;
  readonly reach: Point;
}

export function extentAround(ring: readonly Point[]): Extent {
  const { left, top, right, bottom } = boundsOf(ring.map(([x, y]) => [longitudeNear(x, ring[0][0]), y]));
  return { centre: [(left + right) / 2, (top + bottom) / 2], reach: [(right - left) / 2, (bottom - top) / 2] };
}

export function mayBeWithin(a: Extent, b: Extent, metres: number): boolean {
  const margin = metres / METRES_A_DEGREE;
  if (Math.abs(a.centre[1] - b.centre[1]) > a.reach[1] + b.reach[1] + margin) return false;
  const east = Math.abs(longitudeNear(a.centre[0], b.centre[0]) - b.centre[0]);
  return east <= a.reach[0] + b.reach[0] + margin / Math.cos((a.centre[1] * Math.PI) / 180);
}

/** Gives those of `items` that come within some metres of an extent's latitudes: a quick first sieve of many. */
export function sieveOf<T>(
  items: readonly T[],
  extentOf: (item: T) => Extent,
): (extent: Extent, metres: number) => T[] {
  const extents = items.map(extentOf);
  const middles = Float64Array.from(extents, ({ centre }) => centre[1]);
  const reaches = Float64Array.from(extents, ({ reach }) => reach[1]);
  return ({ centre, reach }, metres) => {
    const [middle, margin, found]: [number, number, T[]] = [centre[1], reach[1] + metres / METRES_A_DEGREE, []];
    for (let i = 0; i < middles.length; i++)
      if (Math.abs(middles[i] - middle) <= reaches[i] + margin) found.push(items[i]);
    return found;
  };
}

/** The row, first column and end column of each run of a detection's pixels, in reading order. */
function runsOf({ outline, bounds, runs }: Detection, size: Size): Int32Array {
  const { column, row, width, height } = bounds;
  if (runs > MOST_RUNS)
    return Int32Array.from(Array.from({ length: height }, (_, i) => [row + i, column, column + width]).flat());
  const paths = Array.from(outline, (rings) => Array.from(rings, (ring) => Float64Array.from([...ring].flat()))).flat();
  return Int32Array.from(
    [...rasterize([bounded({ kind: "polygon", paths })], size)].flatMap(([y, span]) => [y, ...span]),
  );
}

/** The ground that a detection covers. It stays in its scene's pixels, where a distance takes a look at a few rows. */
export class Patch {
  readonly extent: Extent;
  /** The side of a pixel. */
  readonly pixelMetres: number;
  private readonly runs: Int32Array;

  /** Reads the detection's outline. */
  constructor(
    detection: Detection,
    size: Size,
    private readonly globe: Globe,
  ) {
    this.runs = runsOf(detection, size);
    this.extent = extentAround(globe.ringAround(detection.bounds));
    this.pixelMetres = Math.sqrt(globe.pixelArea(detection.centroid));
  }

  /** The longitude and latitude of some of its pixels' centres: the ends and the middle of its runs. */
  *samples(): Generator<Point> {
    const count = this.runs.length / 3;
    for (let run = 0; run < count; run += Math.max(1, count / SAMPLED_RUNS)) {
      const [row, from, to] = this.runs.subarray(3 * Math.floor(run));
      for (const column of new Set([from, (from + to) >> 1, to - 1])) yield this.globe.place([column + 0.5, row + 0.5]);
    }
  }

  /** In metres from a longitude and latitude: 0 inside, and Infinity beyond `limit`. */
  distanceFrom(place: Point, limit: number): number {
    const { runs, pixelMetres } = this;
    const [x, y] = this.globe.locate(place);
    const reach = limit / pixelMetres;
    let [low, high] = [0, runs.length / 3];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (runs[3 * middle] + 1 < y - reach) low = middle + 1;
      else high = middle;
    }
    let least = Infinity;
    for (let at = 3 * low; at < runs.length && runs[at] <= y + reach; at += 3) {
      const across = Math.max(0, runs[at + 1] - x, x - runs[at + 2]);
      least = Math.min(least, Math.hypot(across, Math.max(0, runs[at] - y, y - runs[at] - 1)));
    }
    return least <= reach ? least * pixelMetres : Infinity;
  }

  /** 0 if they overlap, Infinity if the gap between them is over `limit` metres, and otherwise larger as it is. */
  separation(other: Patch, limit: number): number {
    if (!mayBeWithin(this.extent, other.extent, limit)) return Infinity;
    let least = Infinity;
    for (const [from, to] of [
      [this, other],
      [other, this],
    ]) {
      for (const place of from.samples()) {
        // A sample lies half a pixel inside its patch.
        least = Math.min(least, to.distanceFrom(place, limit + from.pixelMetres / 2));
        if (least === 0) return 0;
      }
    }
    return least;
  }
}
