import type { Globe } from "../../geo/globe.js";
import { longitudeNear } from "../../geo/points.js";
import type { Size } from "../../geo/window.js";
import type { Ground } from "./data.js";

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
