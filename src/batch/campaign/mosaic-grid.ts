import { crsFromEpsg } from "../../geo/crs/crs.js";
import { formatProj } from "../../geo/crs/epsg.js";
import { projTermsOf } from "../../geo/crs/proj-terms.js";
import type { Point } from "../../geo/crs/projection.js";
import { type Crs, type GeoTransform, mapToPixel, pixelToMap, shiftedTransform } from "../../geo/georeference.js";
import { longitudeNear } from "../../geo/points.js";
import type { Size, Window } from "../../geo/window.js";
import type { Member } from "./member.js";

/** In pixels, how far a scene's corners may lie from the mosaic's and still need no resampling. */
const ALIGNED = 0.01;
const POINTS_AN_EDGE = 16;
/** Degrees of arc. Farther from its own scenes, a projection stretches or fails. */
const REACH = 15;
const LONGEST_SIDE = 2 ** 31 - 1;

/** A grid on a map. `srs` is as GDAL reads it, and null where the scene names no system. */
export interface MapGrid extends Size {
  readonly transform: GeoTransform;
  readonly srs: string | null;
}

export interface Piece {
  readonly member: Member;
  readonly own: MapGrid;
  /** Where it falls in the mosaic. */
  readonly window: Window;
  /** Whether its pixels are the mosaic's, so that it needs no warping. */
  readonly isAligned: boolean;
}

export interface Mosaic extends MapGrid {
  readonly pieces: readonly Piece[];
}

type Placed = Pick<Piece, "member" | "own">;

/** The mosaic's coordinate system, and the way there from a scene's pixels. */
interface Frame {
  readonly srs: string | null;
  place(scene: Placed, pixel: Point): Point;
}

function srsOf(crs: Crs | null): string | null {
  if (!crs || crs.wkt) return crs?.wkt ?? null;
  const terms = projTermsOf(crs);
  // GeoTIFF keys may give a code, and another unit than the code's.
  const isCoded = crs.epsg !== null && JSON.stringify(terms) === JSON.stringify(projTermsOf(crsFromEpsg(crs.epsg)));
  if (isCoded) return `EPSG:${crs.epsg}`;
  return terms && formatProj(terms);
}

function centreOf({ member, own }: Placed): Point {
  return member.globe?.place([own.width / 2, own.height / 2]) ?? [0, 0];
}

function degreesApart([a, b]: readonly Point[]): number {
  const [cos, sin] = [Math.cos, Math.sin].map((f) => (degrees: number) => f((degrees * Math.PI) / 180));
  return (Math.acos(Math.min(1, sin(a[1]) * sin(b[1]) + cos(a[1]) * cos(b[1]) * cos(a[0] - b[0]))) * 180) / Math.PI;
}

function toWgs84({ member, own }: Placed, pixel: Point): Point {
  return member.globe?.projection.toWgs84(pixelToMap(own.transform, ...pixel)) ?? [Number.NaN, Number.NaN];
}

/** The system of `reference`, unless a scene in another lies too far from it. */
function frameFor(scenes: readonly Placed[], reference: Placed): Frame {
  const { srs } = reference.own;
  const projection = reference.member.globe?.projection;
  const isNear = (scene: Placed): boolean => degreesApart([centreOf(scene), centreOf(reference)]) < REACH;
  const isLocal = scenes.every((scene) => scene.own.srs === srs || (projection?.metresPerUnit && isNear(scene)));
  if (isLocal) {
    const place: Frame["place"] = (scene, pixel) =>
      scene.own.srs === srs || !projection
        ? pixelToMap(scene.own.transform, ...pixel)
        : projection.fromWgs84(toWgs84(scene, pixel));
    return { srs, place };
  }
  return {
    srs: "EPSG:4326",
    place(scene, pixel): Point {
      const [longitude, latitude] = toWgs84(scene, pixel);
      return [longitudeNear(longitude, centreOf(scene)[0]), latitude];
    },
  };
}

/** The window of the grid `transform` that a scene covers, and whether the scene's pixels are that window's. */
function locate(scene: Placed, frame: Frame, transform: GeoTransform): Pick<Piece, "window" | "isAligned"> {
  const { width, height, srs } = scene.own;
  const shares = Array.from({ length: POINTS_AN_EDGE + 1 }, (_, i) => i / POINTS_AN_EDGE);
  const border = shares.flatMap((t): Point[] => [
    [t * width, 0],
    [t * width, height],
    [0, t * height],
    [width, t * height],
  ]);
  const points = border.map((pixel) => mapToPixel(transform, ...frame.place(scene, pixel)));
  const corner = points[0].map(Math.round);
  const isAligned =
    srs === frame.srs &&
    points.every((point, i) => point.every((at, axis) => Math.abs(at - corner[axis] - border[i][axis]) < ALIGNED));
  if (isAligned) return { window: { column: corner[0], row: corner[1], width, height }, isAligned };
  const [[column, right], [row, bottom]] = [0, 1].map((axis) => {
    const values = points.map((point) => point[axis]);
    return [Math.floor(Math.min(...values)), Math.ceil(Math.max(...values))];
  });
  return { window: { column, row, width: right - column, height: bottom - row }, isAligned };
}

/** North up, with the finest pixels of any scene. */
function northUp(scenes: readonly Placed[], frame: Frame, reference: Placed): GeoTransform {
  const pixelSize = (scene: Placed): number => {
    const [column, row] = [scene.own.width / 2, scene.own.height / 2];
    const [x, y] = frame.place(scene, [column, row]);
    const steps = [frame.place(scene, [column + 1, row]), frame.place(scene, [column, row + 1])];
    return Math.min(...steps.map((step) => Math.hypot(step[0] - x, step[1] - y)));
  };
  const finest = Math.min(...scenes.map(pixelSize));
  const { transform, srs } = reference.own;
  // A scale that differs only by the projection is not worth resampling the scenes that share this grid.
  const isFineEnough = srs === frame.srs && pixelSize(reference) < finest * 1.05;
  if (isFineEnough && transform[2] === 0 && transform[4] === 0 && transform[1] > 0 && transform[5] < 0)
    return transform;
  const size = isFineEnough ? pixelSize(reference) : finest;
  const [x, y] = frame.place(reference, [0, 0]);
  return [x, size, 0, y, 0, -size];
}

export function cropGrid(
  { transform, srs }: Omit<MapGrid, keyof Size>,
  { column, row, width, height }: Window,
): MapGrid {
  return { width, height, srs, transform: shiftedTransform(transform, column, row) };
}

/** Scenes on the globe can join each other; failing any, those that share one unknown system can. */
function placeable(members: readonly Member[]): Placed[] {
  const scenes = members.flatMap((member): Placed[] => {
    const { width, height, georeference } = member.record.layers;
    const { transform, crs } = georeference;
    return transform ? [{ member, own: { width, height, transform, srs: srsOf(crs) } }] : [];
  });
  const known = scenes.filter(({ member }) => member.globe);
  return known.length > 0 ? known : scenes.filter(({ own }) => own.srs === scenes[0].own.srs);
}

/** One grid for all members that have a place: their own if they share one, rotated or not. Null if none can be. */
export function planMosaic(members: readonly Member[]): Mosaic | null {
  const scenes = placeable(members);
  if (scenes.length === 0) return null;
  const votes = new Map<string | null, number>();
  for (const { own } of scenes) votes.set(own.srs, (votes.get(own.srs) ?? 0) + 1);
  const most = Math.max(...votes.values());
  const reference = scenes.find(({ own }) => votes.get(own.srs) === most) ?? scenes[0];
  const frame = frameFor(scenes, reference);
  const isOneGrid = scenes.every((scene) => locate(scene, frame, reference.own.transform).isAligned);
  const transform = isOneGrid ? reference.own.transform : northUp(scenes, frame, reference);

  const located = scenes.map((scene) => ({ ...scene, ...locate(scene, frame, transform) }));
  const windows = located.map(({ window }) => window);
  const column = Math.min(...windows.map((window) => window.column));
  const row = Math.min(...windows.map((window) => window.row));
  const width = Math.max(...windows.map((window) => window.column + window.width)) - column;
  const height = Math.max(...windows.map((window) => window.row + window.height)) - row;
  if (!(Math.max(width, height) <= LONGEST_SIDE)) return null;
  const pieces = located.map(({ window, ...piece }) => ({
    ...piece,
    window: { ...window, column: window.column - column, row: window.row - row },
  }));
  return { ...cropGrid({ transform, srs: frame.srs }, { column, row, width, height }), pieces };
}
