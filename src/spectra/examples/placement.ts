import { InputError } from "../../common/errors.js";
import { type Point, type Projection, projectionOf } from "../../geo/crs/projection.js";
import type { Crs } from "../../geo/georeference.js";
import { longitudeNear } from "../../geo/points.js";

export type Transform = (point: Point) => Point;

function isSameCrs(a: Crs, b: Crs): boolean {
  return a.epsg !== null || b.epsg !== null ? a.epsg === b.epsg : JSON.stringify(a) === JSON.stringify(b);
}

/** A coordinate system, and the file to blame if it is not known. */
export interface System {
  readonly path: string;
  readonly crs: Crs;
}

async function knownProjection({ path, crs }: System): Promise<Projection> {
  const projection = await projectionOf(crs);
  if (projection) return projection;
  const name = crs.epsg === null ? "" : ` (EPSG:${crs.epsg})`;
  throw new InputError(
    `${path}: its coordinate system${name} is not known, so the marks cannot be placed. ` +
      "Give them in the scene's own system, as a mask on its grid, or as pixels:ROW,COL.",
  );
}

/** From one system's coordinates to another's. Longitudes come out within 180 degrees of `nearX`. */
export async function reprojection(
  from: System,
  to: System,
  nearX: number,
): Promise<{ transform: Transform; warnings: string[] }> {
  const wrap = ([x, y]: Point): Point => [longitudeNear(x, nearX), y];
  if (isSameCrs(from.crs, to.crs)) return { transform: to.crs.epsg === 4326 ? wrap : (point) => point, warnings: [] };
  const [source, target] = [await knownProjection(from), await knownProjection(to)];
  const project: Transform = (point) => target.fromWgs84(source.toWgs84(point));
  const warnings = [...new Set([source.caveat, target.caveat])].filter((caveat) => caveat !== null);
  return { transform: target.metresPerUnit === null ? (point) => wrap(project(point)) : project, warnings };
}
