import { toDigits } from "../../common/numbers.js";
import type { Point } from "../../geo/crs/projection.js";
import type { Globe } from "../../geo/globe.js";
import { longitudeNear } from "../../geo/points.js";
import type { Size } from "../../geo/window.js";
import type { Ground, Place } from "./data.js";
import type { Pixel } from "./reduce.js";

const METRES_PER_DEGREE = 111_200;

/** Measured on the globe, so that the north arrow and scale bar are right in any coordinate system. */
export function groundOf({ width, height }: Size, globe: Globe): Ground | null {
  const [column, row] = [width / 2, height / 2];
  const centre = globe.place([column, row]);
  const metresTo = ([longitude, latitude]: readonly number[]): [number, number] => [
    (longitudeNear(longitude, centre[0]) - centre[0]) * METRES_PER_DEGREE * Math.cos((centre[1] * Math.PI) / 180),
    (latitude - centre[1]) * METRES_PER_DEGREE,
  ];
  const ground: Ground = [...metresTo(globe.place([column + 1, row])), ...metresTo(globe.place([column, row + 1]))];
  // At a pole there is no north.
  return Math.abs(centre[1]) < 89.9 && ground.every(Number.isFinite) ? ground : null;
}

/** Where a pixel's middle is, and how that moves with each step over the `span` pixels around it. */
export function locate({ row, column }: Pixel, span: number, globe: Globe | null): Pick<Place, "position" | "steps"> {
  if (!globe) return { position: null, steps: null };
  const position = globe.place([column + 0.5, row + 0.5]);
  const along = globe.place([column + 0.5 + span, row + 0.5]);
  const down = globe.place([column + 0.5, row + 0.5 + span]);
  const east = (to: Point): number => toDigits((longitudeNear(to[0], position[0]) - position[0]) / span, 5);
  const north = (to: Point): number => toDigits((to[1] - position[1]) / span, 5);
  return { position, steps: [east(along), north(along), east(down), north(down)] };
}
