// Which of a target's places a point or a polygon falls on.
import type { Geometry, Position } from "geojson";
import { longitudeNear } from "../../../geo/points.js";
import type { Window } from "../../../geo/window.js";
import type { Place, TargetData } from "../data.js";
import { scoreLayerOf } from "./score-layer.js";

/** In pixels. A point placed by hand, or on another flight, lands beside a small detection as often as on it. */
const MARK_REACH = 1;

export function windowOf({ extent, row, column }: Place): Window {
  return extent?.bounds ?? { row, column, width: 1, height: 1 };
}

/** The middle of a place's peak pixel, in the coordinates of a review file. */
export function pointOf({ position, row, column }: Place): Position {
  return position ? [...position] : [column + 0.5, row + 0.5];
}

/** From those coordinates to a column and a row. Exact near `place`, and rough far from it. */
function pixelNear({ position, steps, row, column }: Place, point: Position): Position {
  if (!position || !steps) return point;
  const [east, north] = [longitudeNear(point[0], position[0]) - position[0], point[1] - position[1]];
  const [columnEast, columnNorth, rowEast, rowNorth] = steps;
  const determinant = columnEast * rowNorth - rowEast * columnNorth;
  return [
    column + 0.5 + (east * rowNorth - north * rowEast) / determinant,
    row + 0.5 + (north * columnEast - east * columnNorth) / determinant,
  ];
}

function distanceTo({ column, row, width, height }: Window, [x, y]: Position): number {
  return Math.hypot(Math.max(0, column - x, x - column - width), Math.max(0, row - y, y - row - height));
}

/** From a point to the nearest pixel of a place; Infinity beyond `MARK_REACH`. */
function gapTo(target: TargetData, place: Place, pixel: Position): number {
  const bounds = windowOf(place);
  if (!(distanceTo(bounds, pixel) <= MARK_REACH)) return Number.POSITIVE_INFINITY;
  // The bounds of a long or bent detection hold much ground that is no part of it.
  const isOwn = (column: number, row: number): boolean =>
    (column === place.column && row === place.row) ||
    (distanceTo(bounds, [column + 0.5, row + 0.5]) === 0 &&
      scoreLayerOf(target).cellAt(column, row).level > target.levels.home);
  const around = [-1, 0, 1].flatMap((down) =>
    [-1, 0, 1].map((across) => ({ column: Math.floor(pixel[0]) + across, row: Math.floor(pixel[1]) + down })),
  );
  const gaps = around
    .filter(({ column, row }) => isOwn(column, row))
    .map((corner) => distanceTo({ ...corner, width: 1, height: 1 }, pixel));
  return Math.min(...gaps.filter((gap) => gap <= MARK_REACH));
}

/** Of two that are as near, the smaller wins: it lies within the other's bounds. */
function nearestPlace(target: TargetData, pixelFor: (place: Place) => Position): Place | undefined {
  const areaOf = (place: Place): number => windowOf(place).width * windowOf(place).height;
  let [nearest, least]: [Place | undefined, number] = [undefined, Number.POSITIVE_INFINITY];
  for (const place of target.places) {
    const gap = gapTo(target, place, pixelFor(place));
    if (gap < least || (nearest && gap === least && areaOf(place) < areaOf(nearest))) [nearest, least] = [place, gap];
  }
  return nearest;
}

export function placeAtPixel(target: TargetData, column: number, row: number): Place | undefined {
  return nearestPlace(target, () => [column, row]);
}

/** By the even-odd rule, so that holes count. */
function encloses(rings: readonly Position[][], [x, y]: Position): boolean {
  let isInside = false;
  for (const ring of rings) {
    for (const [i, [x1, y1]] of ring.entries()) {
      const [x0, y0] = ring.at(i - 1) ?? [x1, y1];
      if (y0 > y !== y1 > y && x < x0 + ((y - y0) * (x1 - x0)) / (y1 - y0)) isInside = !isInside;
    }
  }
  return isInside;
}

function placesAtPoint(target: TargetData, point: Position): Place[] {
  const place = nearestPlace(target, (candidate) => pixelNear(candidate, point));
  return place ? [place] : [];
}

/** Those whose peak it holds or, failing that, the one on which it was drawn. */
function placesInPolygon(target: TargetData, rings: readonly Position[][]): Place[] {
  const held = target.places.filter((place) => encloses(rings, pointOf(place)));
  if (held.length > 0) return held;
  const middle = [0, 1].map((axis) => rings[0].reduce((sum, corner) => sum + corner[axis], 0) / rings[0].length);
  return encloses(rings, middle) ? placesAtPoint(target, middle) : [];
}

export function placesUnder(target: TargetData, geometry: Geometry): Place[] {
  switch (geometry.type) {
    case "Point":
      return placesAtPoint(target, geometry.coordinates);
    case "MultiPoint":
      return [...new Set(geometry.coordinates.flatMap((point) => placesAtPoint(target, point)))];
    case "Polygon":
      return placesInPolygon(target, geometry.coordinates);
    case "MultiPolygon":
      return [...new Set(geometry.coordinates.flatMap((rings) => placesInPolygon(target, rings)))];
    default:
      return [];
  }
}
