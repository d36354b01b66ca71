import type { Point } from "./crs/projection.js";

export interface Bounds {
  readonly left: number;
  readonly top: number;
  readonly right: number;
  readonly bottom: number;
}

/** `top` is the least y, as on a grid of pixels. */
export function boundsOf(points: Iterable<Point>): Bounds {
  let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of points) {
    [left, top, right, bottom] = [Math.min(left, x), Math.min(top, y), Math.max(right, x), Math.max(bottom, y)];
  }
  return { left, top, right, bottom };
}

/** The same longitude, within 180 degrees of `near`. */
export function longitudeNear(longitude: number, near: number): number {
  return Math.abs(longitude - near) <= 180 ? longitude : longitude - 360 * Math.round((longitude - near) / 360);
}
