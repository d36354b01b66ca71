import { type Point, type Projection, projectionOf } from "./crs/projection.js";
import { type Georeference, type GeoTransform, mapToPixel, pixelToMap } from "./georeference.js";
import { type Interpolant, interpolate } from "./interpolate.js";
import { longitudeNear } from "./points.js";
import { type Size, type Window, wholeWindow } from "./window.js";

const RADIANS = Math.PI / 180;
const EQUATOR_RADIUS = 6378137;
const ECCENTRICITY_SQUARED = 0.00669437999014;
/** How far an outline may stray from the pixels' edges, and a rounded vertex from its place, in pixels. */
const [MOST_BEND, MOST_ROUNDING] = [0.01, 0.001];
/** A longer edge may bend both ways, which a look at its middle does not show. */
const LONGEST_EDGE = 256;
/** An interpolated place is taken to err by up to this many times what was seen, and that by at least a longitude's last bits. */
const [ERROR_MARGIN, LEAST_ERROR] = [10, 1e-13];

export function crossesAntimeridian(ring: readonly Point[]): boolean {
  return ring.some(([longitude], i) => i > 0 && Math.abs(longitude - ring[i - 1][0]) > 180);
}

/** The ring, with its first point again at the end. */
export function* closed(corners: Iterable<Point>): Generator<Point> {
  let first: Point | undefined;
  for (const corner of corners) {
    first ??= corner;
    yield corner;
  }
  if (first) yield first;
}

/** Where a grid's pixels are in WGS 84, and how large. */
export class Globe {
  /** Whether a ring that is counter-clockwise on screen is clockwise on the ground, as in a south-up grid. */
  readonly mirrored: boolean;
  /** Around the whole grid, counter-clockwise. */
  readonly border: readonly Point[];
  /** A pixel's square metres on the map, where that is true on the ground to 1%. */
  private readonly nominalArea: number | null;
  private readonly perDegree: number;
  private readonly middleX: number;
  private readonly interpolant: Interpolant;
  /** How far an interpolated place may be from the projection's, in units of the last digit. */
  private readonly doubt: number;

  constructor(
    size: Size,
    private readonly transform: GeoTransform,
    readonly projection: Projection,
  ) {
    // Off the centre, where a polar grid has its pole.
    const area = this.signedArea([size.width * 0.37, size.height * 0.37]);
    const nominal =
      Math.abs(transform[1] * transform[5] - transform[2] * transform[4]) * (projection.metresPerUnit ?? 0) ** 2;
    const pixelDegrees = Math.sqrt(Math.abs(area)) / (EQUATOR_RADIUS * RADIANS);
    this.middleX = pixelToMap(transform, size.width / 2, size.height / 2)[0];
    this.mirrored = area > 0;
    this.nominalArea = Math.abs(nominal / Math.abs(area) - 1) < 0.01 ? nominal : null;
    this.perDegree = 10 ** Math.max(7, Math.ceil(-Math.log10(pixelDegrees * MOST_ROUNDING)));
    this.interpolant = interpolate((pixel) => this.exactly(pixel), size);
    this.doubt = ERROR_MARGIN * Math.max(this.interpolant.error, LEAST_ERROR) * this.perDegree;
    this.border = this.ringAround(wholeWindow(size));
  }

  /** Longitude from -180 to 180 and latitude, with enough digits for the pixels' size. NaN off the globe. */
  place(pixel: Point): Point {
    const near = this.interpolant.at(pixel);
    const { 0: longitude, 1: latitude } =
      this.roundsSurely(near[0]) && this.roundsSurely(near[1]) ? near : this.exactly(pixel);
    // A global grid's outer pixels may be centred on the poles.
    const onGlobe = Math.abs(latitude) > 91 ? Number.NaN : Math.max(-90, Math.min(90, latitude));
    return [this.round(longitudeNear(this.round(longitude), 0)), this.round(onGlobe)];
  }

  /** The column and row at a longitude and latitude. NaN where the projection does not reach. */
  locate(place: Point): Point {
    const [x, y] = this.projection.fromWgs84(place);
    // A grid in degrees may run past 180.
    return mapToPixel(this.transform, this.projection.metresPerUnit === null ? longitudeNear(x, this.middleX) : x, y);
  }

  round(degrees: number): number {
    return Math.round(degrees * this.perDegree) / this.perDegree;
  }

  /** Square metres. */
  pixelArea(pixel: Point): number {
    return this.nominalArea ?? Math.abs(this.signedArea(pixel));
  }

  /** A closed ring through these corners of pixels, with more vertices where an edge bends on the globe. */
  *ring(corners: Iterable<Point>): Generator<Point> {
    let first: { corner: Point; place: Point } | undefined;
    let last = first;
    for (const corner of corners) {
      const place = this.place(corner);
      const bends = last ? this.between(last.corner, corner, last.place, place) : [];
      if (bends.length > 0) yield* bends;
      yield place;
      last = { corner, place };
      first ??= last;
    }
    if (first && last) yield* [...this.between(last.corner, first.corner, last.place, first.place), first.place];
  }

  ringAround({ column, row, width, height }: Window): Point[] {
    const corners: Point[] = [
      [column, row],
      [column, row + height],
      [column + width, row + height],
      [column + width, row],
    ];
    return [...this.ring(this.mirrored ? corners.reverse() : corners)];
  }

  /** Whether an interpolated value has the projection's digits. None does on a grid with a pole or the antimeridian. */
  private roundsSurely(degrees: number): boolean {
    const units = degrees * this.perDegree;
    return Math.abs(units - Math.round(units)) + this.doubt < 0.5;
  }

  private exactly(pixel: Point): Point {
    return this.projection.toWgs84(pixelToMap(this.transform, pixel[0], pixel[1]));
  }

  /** The vertices that the level or upright edge from `a` to `b` needs between its ends. */
  private between(a: Point, b: Point, from: Point, to: Point): Point[] {
    const length = Math.abs(b[0] - a[0]) + Math.abs(b[1] - a[1]);
    if (length < 2) return [];
    const steps = Math.floor(length / 2);
    const middle: Point = [a[0] + Math.sign(b[0] - a[0]) * steps, a[1] + Math.sign(b[1] - a[1]) * steps];
    const place = this.place(middle);
    const [east, north] = [to[0] - from[0], to[1] - from[1]];
    const squeeze = Math.cos(place[1] * RADIANS);
    const strayEast = from[0] + (east * steps) / length - place[0];
    const strayNorth = from[1] + (north * steps) / length - place[1];
    const bend = (length * Math.hypot(strayEast * squeeze, strayNorth)) / Math.hypot(east * squeeze, north);
    if (bend < MOST_BEND && length <= LONGEST_EDGE && Math.abs(east) < 90) return [];
    return [...this.between(a, middle, from, place), place, ...this.between(middle, b, place, to)];
  }

  /** On the ellipsoid; negative for a north-up grid. */
  private signedArea([column, row]: Point): number {
    const step = 0.01;
    const [longitude, latitude] = this.exactly([column, row]);
    const [along, down] = [this.exactly([column + step, row]), this.exactly([column, row + step])];
    const east = (point: Point): number => longitudeNear(point[0], longitude) - longitude;
    const squareDegrees = (east(along) * (down[1] - latitude) - east(down) * (along[1] - latitude)) / step ** 2;
    const flattening = (1 - ECCENTRICITY_SQUARED) / (1 - ECCENTRICITY_SQUARED * Math.sin(latitude * RADIANS) ** 2) ** 2;
    return squareDegrees * (EQUATOR_RADIUS * RADIANS) ** 2 * flattening * Math.cos(latitude * RADIANS);
  }
}

export interface Placement {
  /** Null where the grid's place on Earth is not known. */
  readonly globe: Globe | null;
  readonly warning: string | null;
}

function unplaced(cause: string): Placement {
  return { globe: null, warning: `${cause} Detections are in pixel coordinates (column, row), and have no area.` };
}

export async function placeOnGlobe(
  size: Size,
  { transform, crs, controlPoints, rpc }: Georeference,
): Promise<Placement> {
  if (!transform && (controlPoints.length > 0 || rpc)) {
    return unplaced(
      "The scene is placed only by control points or RPCs, which the layers keep: warp them to map them.",
    );
  }
  if (!transform) return unplaced("The scene has no georeferencing, so the layers have none.");
  if (!crs) return unplaced("The scene has a transform but no coordinate system, and so have the layers.");
  const projection = await projectionOf(crs);
  if (!projection) return unplaced("The layers keep the scene's coordinate system, but it cannot be taken to WGS 84.");
  const globe = new Globe(size, transform, projection);
  if (globe.border.flat().every(Number.isFinite)) return { globe, warning: projection.caveat };
  return unplaced("The scene's georeferencing, which the layers keep, puts it off the globe: check it.");
}
