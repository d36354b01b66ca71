// The ground that each pixel of a swath covers, from the positions of the pixels' centres.
import type { Window } from "../../geo/window.js";

export const PATCH_SIDE = 64;
/** A patch has a border of one pixel, so that each of its own has all its neighbours. */
export const BORDERED_SIDE: number = PATCH_SIDE + 2;
export const PATCH_VALUES: number = 2 * BORDERED_SIDE * BORDERED_SIDE;
/** Distances in `Patch.points` to the next column and the next row. */
export const NEXT_COLUMN = 2;
export const NEXT_ROW: number = 2 * BORDERED_SIDE;

/** A square of a swath. */
export interface Patch {
  readonly window: Window;
  /** x and y in turn for each pixel of the window and its border; NaN where there is no position. */
  readonly points: Float64Array;
}

/** Where in `points` a pixel is, counted from the window's corner. */
export function pointAt(row: number, column: number): number {
  return (row + 1) * NEXT_ROW + (column + 1) * NEXT_COLUMN;
}

/** False also where either has no position. */
function isNear(points: Float64Array, a: number, b: number, reach: number): boolean {
  return Math.abs(points[a] - points[b]) <= reach && Math.abs(points[a + 1] - points[b + 1]) <= reach;
}

/** Toward each corner, in order around a pixel. */
const ACROSS: readonly number[] = [-NEXT_COLUMN, NEXT_COLUMN, NEXT_COLUMN, -NEXT_COLUMN];
const DOWN: readonly number[] = [-NEXT_ROW, -NEXT_ROW, NEXT_ROW, NEXT_ROW];

/**
 * Puts x and y of the pixel's four corners in `corners`. A corner is the mean of the four centres around it, so that
 * footprints tile the ground. A neighbour that is missing, or further than `reach`, is taken to mirror the opposite
 * one. Returns false for a pixel that lacks both on an axis: its position is missing or stray.
 */
export function findFootprint(points: Float64Array, at: number, reach: number, corners: Float64Array): boolean {
  const left = isNear(points, at, at - NEXT_COLUMN, reach);
  const right = isNear(points, at, at + NEXT_COLUMN, reach);
  const above = isNear(points, at, at - NEXT_ROW, reach);
  const below = isNear(points, at, at + NEXT_ROW, reach);
  if (!((left || right) && (above || below))) return false;
  for (let corner = 0; corner < 4; corner++) {
    const across = ACROSS[corner];
    const down = DOWN[corner];
    const hasAcross = across < 0 ? left : right;
    const hasDown = down < 0 ? above : below;
    const isSurrounded = hasAcross && hasDown && isNear(points, at, at + across + down, 2 * reach);
    for (let axis = 0; axis < 2; axis++) {
      const i = at + axis;
      if (isSurrounded) {
        corners[2 * corner + axis] =
          (points[i] + points[i + across] + points[i + down] + points[i + across + down]) / 4;
        continue;
      }
      const stepAcross = hasAcross ? points[i + across] - points[i] : points[i] - points[i - across];
      const stepDown = hasDown ? points[i + down] - points[i] : points[i] - points[i - down];
      corners[2 * corner + axis] = points[i] + (stepAcross + stepDown) / 2;
    }
  }
  return true;
}

/** Rows of a lookup table that are being drawn. */
export interface Canvas extends Window {
  /** As `Lookup.readRows` gives them. */
  readonly pairs: Int32Array;
  /** 1 where a cell holds the centre of its pixel, and so is given to no other. */
  readonly held: Uint8Array;
}

/** Gives the pixel each free cell whose centre lies in its footprint. */
function fillFootprint(canvas: Canvas, corners: Float64Array, column: number, row: number): void {
  const { pairs, held, width } = canvas;
  const top = Math.min(corners[1], corners[3], corners[5], corners[7]);
  const bottom = Math.max(corners[1], corners[3], corners[5], corners[7]);
  const last = Math.min(canvas.row + canvas.height - 1, Math.floor(bottom - 0.5));
  for (let mapRow = Math.max(canvas.row, Math.ceil(top - 0.5)); mapRow <= last; mapRow++) {
    const y = mapRow + 0.5;
    let from = Number.POSITIVE_INFINITY;
    let to = Number.NEGATIVE_INFINITY;
    for (let a = 0, b = 6; a < 8; b = a, a += 2) {
      const share = (y - corners[a + 1]) / (corners[b + 1] - corners[a + 1]);
      if (!(share >= 0 && share <= 1)) continue;
      const x = corners[a] + share * (corners[b] - corners[a]);
      if (x < from) from = x;
      if (x > to) to = x;
    }
    const start = (mapRow - canvas.row) * width;
    const end = start + Math.min(width - 1, Math.floor(to - 0.5));
    for (let cell = start + Math.max(0, Math.ceil(from - 0.5)); cell <= end; cell++) {
      if (held[cell]) continue;
      pairs[2 * cell] = column;
      pairs[2 * cell + 1] = row;
    }
  }
}

/** Draws a patch whose points are columns and rows of the map. Each pixel also takes the cell under its centre. */
export function drawPatch(canvas: Canvas, { window, points }: Patch, reach: number): void {
  const corners = new Float64Array(8);
  for (let row = 0; row < window.height; row++) {
    for (let column = 0; column < window.width; column++) {
      const at = pointAt(row, column);
      const mapColumn = Math.floor(points[at]);
      const mapRow = Math.floor(points[at + 1]) - canvas.row;
      if (mapRow < -reach - 1 || mapRow > canvas.height + reach || !findFootprint(points, at, reach, corners)) continue;
      fillFootprint(canvas, corners, window.column + column, window.row + row);
      if (mapRow < 0 || mapRow >= canvas.height || mapColumn < 0 || mapColumn >= canvas.width) continue;
      const cell = mapRow * canvas.width + mapColumn;
      if (canvas.held[cell]) continue;
      canvas.held[cell] = 1;
      canvas.pairs[2 * cell] = window.column + column;
      canvas.pairs[2 * cell + 1] = window.row + row;
    }
  }
}
