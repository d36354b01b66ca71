import { InputError } from "../../common/errors.js";
import { crsFromEpsg } from "../../geo/crs/crs.js";
import type { Point } from "../../geo/crs/projection.js";
import { type GeoTransform, mapToPixel, pixelToMap } from "../../geo/georeference.js";
import { boundsOf } from "../../geo/points.js";
import { readGeoJson, type Shapes } from "../../geo/vector/geojson.js";
import { rasterize } from "../../geo/vector/rasterize.js";
import type { Size } from "../../geo/window.js";
import type { Scene } from "../../raster/scene.js";
import { reprojection, type Transform } from "./placement.js";
import { type Marks, PixelSampler } from "./sampler.js";

interface Placement {
  /** To the column and row of the grid. */
  readonly toPixel: Transform;
  readonly warnings: readonly string[];
  /** What to check if the marks miss the scene. */
  readonly advice: string;
}

const FOREIGN = "Check that it belongs to this scene.";

function areDegrees(points: readonly Point[]): boolean {
  return points.every(([x, y]) => Math.abs(x) <= 360 && Math.abs(y) <= 90);
}

function isInside([column, row]: Point, { width, height }: Size): boolean {
  return column >= 0 && column <= width && row >= 0 && row <= height;
}

/** With no position on either side, coordinates are pixels. Degrees would pass for them, so they are looked for. */
function placeInPixels(path: string, { crs }: Shapes, points: readonly Point[], { info }: Scene): Placement {
  const { left, top, right, bottom } = boundsOf(points);
  const areRound = points.every(([x, y]) => (2 * x) % 1 === 0 && (2 * y) % 1 === 0);
  if (crs || (!areRound && areDegrees(points) && Math.max(right - left, bottom - top) < 1)) {
    throw new InputError(
      `${path}: its marks are on a map, and ${info.path} has no map grid with a known coordinate system. ` +
        "Give pixels:ROW,COL or a mask raster instead, or place a swath with --glt.",
    );
  }
  // QGIS hangs an image that has no position below the x axis.
  const down = top < 0 && bottom <= 0 ? -1 : 1;
  const warnings = areRound ? [] : [`${path}: the scene has no position, so x and y are taken as column and row.`];
  return {
    toPixel: ([x, y]) => [x, y * down],
    warnings,
    advice: "The scene has no position: give x as the column and y as the row.",
  };
}

async function place(path: string, file: Shapes, scene: Scene): Promise<Placement> {
  const { pixelOrigin: origin } = file;
  if (origin) return { toPixel: ([x, y]) => [x + origin[0], y + origin[1]], warnings: [], advice: FOREIGN };
  const grid = scene.lookup ?? scene.info;
  const { transform, crs } = grid.georeference;
  const points = file.shapes.flatMap(({ paths }) => paths.flat());
  if (!transform) return placeInPixels(path, file, points, scene);
  const onGrid: Transform = ([x, y]) => mapToPixel(transform, x, y);
  const isOnMap = !file.crs && points.some((point) => isInside(onGrid(point), grid));
  if (isOnMap && !(crs && areDegrees(points))) {
    const warning = `${path} names no coordinate system, and is taken to be in the scene's, where its marks fall.`;
    return { toPixel: onGrid, warnings: [warning], advice: "Check its coordinates." };
  }
  if (!crs) return placeInPixels(path, file, points, scene);

  const from = { path, crs: file.crs ?? crsFromEpsg(4326) };
  const to = { path: scene.info.path, crs };
  const { transform: project, warnings } = await reprojection(from, to, centreOf(transform, grid)[0]);
  const toPixel: Transform = (point) => onGrid(project(point));
  let advice = FOREIGN;
  if (points.some(([x, y]) => isInside(toPixel([y, x]), grid)))
    advice = "Put longitude (or easting) first, as GeoJSON does.";
  else if (!file.crs && !areDegrees(points)) advice = "Its coordinates are not degrees: export it in WGS 84.";
  return { toPixel, warnings, advice };
}

function centreOf(transform: GeoTransform, { width, height }: Size): Point {
  return pixelToMap(transform, width / 2, height / 2);
}

/** The pixels that a GeoJSON file marks; with `text`, that the features it picks do. */
export async function vectorMarks(path: string, text: string | null, scene: Scene): Promise<Marks> {
  const file = await readGeoJson(path, text);
  if (file.shapes.length === 0) throw new InputError(`${path}: it has no points or polygons. Mark some, and save it.`);
  const grid = scene.lookup ?? scene.info;
  const { toPixel, warnings, advice } = await place(path, file, scene);
  const shapes = file.shapes.map(({ kind, paths }) => ({ kind, paths: paths.map((points) => points.map(toPixel)) }));
  const sampler = new PixelSampler(scene.lookup);
  for (const [row, [from, to]] of rasterize(path, shapes, grid)) {
    await sampler.seek(row);
    for (let column = from; column < to; column++) sampler.mark(row, column);
  }
  const missing = shapes.filter(({ paths }) => {
    const { left, top, right, bottom } = boundsOf(paths[0]);
    return !(right >= 0 && left < grid.width && bottom >= 0 && top < grid.height);
  }).length;
  return {
    ...sampler.result(),
    files: [path],
    warnings,
    outside: missing > 0 ? `${missing} of its ${shapes.length} marks lie outside the scene` : undefined,
    whyEmpty: `none of its marks lies on a pixel of ${scene.info.path}. ${advice}`,
  };
}
