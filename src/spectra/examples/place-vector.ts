// Takes the features of a vector file to a scene's columns and rows.
import { InputError } from "../../common/errors.js";
import { crsFromEpsg } from "../../geo/crs/crs.js";
import { type Point, projectionOf } from "../../geo/crs/projection.js";
import { type Crs, type GeoTransform, mapToPixel, pixelToMap } from "../../geo/georeference.js";
import { type Bounds, boundsOf, longitudeNear } from "../../geo/points.js";
import { clipped } from "../../geo/vector/clip.js";
import { type Feature, type Layer, type Shape, type VectorFile, verticesOf } from "../../geo/vector/feature.js";
import { type BoundedShape, bounded, checkCrossings } from "../../geo/vector/rasterize.js";
import type { Size } from "../../geo/window.js";
import type { Lookup, Scene } from "../../raster/scene.js";
import { reprojection, type Transform } from "./placement.js";

export interface PlacedVector {
  /** The file's, in its order, with their shapes in columns and rows of `grid`. */
  readonly features: readonly (Omit<Feature, "shapes"> & { readonly shapes: readonly BoundedShape[] })[];
  readonly shapes: readonly BoundedShape[];
  /** The scene's own pixels or, where marks go through `lookup`, its map. */
  readonly grid: Size;
  readonly lookup: Lookup | null;
  readonly warnings: readonly string[];
  /** What to check if the marks miss the scene. */
  readonly advice: () => string;
}

interface Placement {
  readonly toPixel: Transform;
  readonly warnings: readonly string[];
  readonly advice: () => string;
  /** For a layer in degrees and a projected scene, a box around the scene. */
  readonly reach?: Bounds;
}

/** All the vertices of a layer, anew at each call. */
type Vertices = () => Iterable<Point>;

/** A scene, or a finished run's layers. */
export interface Placeable extends Pick<Scene, "lookup"> {
  readonly info: Pick<Scene["info"], "path" | "width" | "height" | "georeference">;
}

const FOREIGN = "Check that it belongs to this scene.";
/** In degrees. Projections hold for some way beyond their zones, and a shape this large may go further. */
const WIDE = 5;

function some(vertices: Vertices, test: (point: Point) => boolean): boolean {
  for (const point of vertices()) if (test(point)) return true;
  return false;
}

function areDegrees(vertices: Vertices): boolean {
  return !some(vertices, ([x, y]) => Math.abs(x) > 360 || Math.abs(y) > 90);
}

function isInside([column, row]: Point, { width, height }: Size): boolean {
  return column >= 0 && column <= width && row >= 0 && row <= height;
}

function extentOf({ left, top, right, bottom }: Bounds): number {
  return Math.max(right - left, bottom - top);
}

/** With no position on either side, coordinates are pixels. Degrees would pass for them, so they are looked for. */
function placeInPixels(path: string, { crs }: Layer, vertices: Vertices, { info }: Placeable): Placement {
  const bounds = boundsOf(vertices());
  const areRound = !some(vertices, ([x, y]) => (2 * x) % 1 !== 0 || (2 * y) % 1 !== 0);
  if (crs || (!areRound && areDegrees(vertices) && extentOf(bounds) < 1)) {
    throw new InputError(
      `${path}: its marks are on a map, and ${info.path} has no map grid with a known coordinate system. ` +
        "Give pixels:ROW,COL or a mask raster instead, or place a swath with --glt.",
    );
  }
  // QGIS hangs an image that has no position below the x axis.
  const down = bounds.top < 0 && bounds.bottom <= 0 ? -1 : 1;
  const warnings = areRound ? [] : [`${path}: the scene has no position, so x and y are taken as column and row.`];
  return {
    toPixel: ([x, y]) => [x, y * down],
    warnings,
    advice: () => "The scene has no position: give x as the column and y as the row.",
  };
}

async function reachOf(crs: Crs, transform: GeoTransform, { width, height }: Size): Promise<Bounds | undefined> {
  const projection = await projectionOf(crs);
  if (!projection?.metresPerUnit) return undefined;
  const [[middle], ...rim] = [[0.5, 0.5], ...[0, 0.5, 1].flatMap((x) => [0, 0.5, 1].map((y) => [x, y]))].map(([x, y]) =>
    projection.toWgs84(pixelToMap(transform, x * width, y * height)),
  );
  const box = boundsOf(rim.map(([x, y]): Point => [longitudeNear(x, middle), y]));
  const margin = extentOf(box) / 2;
  // A scene at a pole has no such box.
  if (!(margin < 45)) return undefined;
  return { left: box.left - margin, top: box.top - margin, right: box.right + margin, bottom: box.bottom + margin };
}

async function placeOnMap(path: string, layer: Layer, vertices: Vertices, scene: Placeable): Promise<Placement> {
  const grid = scene.lookup ?? scene.info;
  const { transform, crs } = grid.georeference;
  if (!transform) return placeInPixels(path, layer, vertices, scene);
  const onGrid: Transform = ([x, y]) => mapToPixel(transform, x, y);
  if (!layer.crs && !(crs && areDegrees(vertices))) {
    const { left, top, right, bottom } = boundsOf(vertices());
    const [x, y] = pixelToMap(transform, grid.width / 2, grid.height / 2);
    const surrounds = x > left && x < right && y > top && y < bottom;
    if (surrounds || some(vertices, (point) => isInside(onGrid(point), grid))) {
      const warning = `${path} names no coordinate system, and is taken to be in the scene's, where its marks fall.`;
      return { toPixel: onGrid, warnings: [warning], advice: () => "Check its coordinates." };
    }
  }
  if (!crs) return placeInPixels(path, layer, vertices, scene);

  const from = { path, crs: layer.crs ?? crsFromEpsg(4326) };
  const [middle] = pixelToMap(transform, grid.width / 2, grid.height / 2);
  const { transform: project, warnings } = await reprojection(from, { path: scene.info.path, crs }, middle);
  const toPixel: Transform = (point) => onGrid(project(point));
  const advice = (): string => {
    if (some(vertices, ([x, y]) => isInside(toPixel([y, x]), grid)))
      return "Put longitude (or easting) first, as GeoJSON does.";
    return !layer.crs && !areDegrees(vertices) ? "Its coordinates are not degrees: export it in WGS 84." : FOREIGN;
  };
  const isInDegrees = areDegrees(vertices) && (await projectionOf(from.crs))?.metresPerUnit === null;
  return { toPixel, warnings, advice, reach: isInDegrees ? await reachOf(crs, transform, grid) : undefined };
}

function placeOnImage(path: string, { origin, size }: NonNullable<Layer["pixels"]>, grid: Size): Placement {
  if (size && (size.width !== grid.width || size.height !== grid.height)) {
    throw new InputError(
      `${path}: its ROIs are pixels of an image of ${size.width} x ${size.height}, and the scene has ` +
        `${grid.width} x ${grid.height}. In ENVI, export them as a shapefile.`,
    );
  }
  return { toPixel: ([x, y]) => [x + origin[0], y + origin[1]], warnings: [], advice: () => FOREIGN };
}

/** A wide shape is cut to the scene's surroundings, at whichever turn of the globe it meets them. */
function nearParts(shape: Shape, reach: Bounds | undefined): Shape[] {
  if (!reach || shape.kind === "points" || extentOf(boundsOf(verticesOf(shape.paths))) < WIDE) return [shape];
  const turned = (by: number): Shape => clipped(shape, { ...reach, left: reach.left + by, right: reach.right + by });
  const parts = [-360, 0, 360].map(turned).filter(({ paths }) => paths.length > 0);
  return parts.length > 0 ? parts : [{ ...shape, paths: [] }];
}

function placed({ kind, paths }: Shape, toPixel: Transform): BoundedShape {
  const moved = paths.map((path) => {
    const pixels = new Float64Array(path.length);
    for (let i = 0; i < path.length; i += 2) [pixels[i], pixels[i + 1]] = toPixel([path[i], path[i + 1]]);
    return pixels;
  });
  // A vertex that cannot be projected makes the bounds NaN, and the shape then misses every window.
  return bounded({ kind, paths: moved });
}

export async function placeVector({ path, features, warnings }: VectorFile, scene: Placeable): Promise<PlacedVector> {
  const byLayer = new Map<Layer, Shape[][]>();
  for (const { layer, shapes } of features.filter((feature) => feature.shapes.length > 0))
    if (!byLayer.get(layer)?.push([...shapes])) byLayer.set(layer, [[...shapes]]);
  if (byLayer.size === 0) throw new InputError(`${path}: it has no points or polygons. Mark some, and save it.`);
  const { info } = scene;
  const isOnSwath = ({ pixels }: Layer): boolean =>
    pixels !== undefined &&
    (pixels.size?.width ?? info.width) === info.width &&
    (pixels.size?.height ?? info.height) === info.height;
  const layers = [...byLayer.keys()];
  const lookup = layers.every(isOnSwath) ? null : scene.lookup;
  if (lookup && layers.some(isOnSwath))
    throw new InputError(`${path}: some of its marks are on the swath and some on the map. Choose with FILE#name.`);
  const grid = lookup ?? info;

  const placements = new Map<Layer, Placement>();
  for (const [layer, shapes] of byLayer) {
    const vertices = (): Iterable<Point> => verticesOf(shapes.flat().flatMap(({ paths }) => paths));
    placements.set(
      layer,
      layer.pixels ? placeOnImage(path, layer.pixels, grid) : await placeOnMap(path, layer, vertices, scene),
    );
  }
  const onGrid = features.map((feature) => {
    const { toPixel, reach } = placements.get(feature.layer) ?? {};
    const parts = feature.shapes.flatMap((shape) => nearParts(shape, reach));
    return { ...feature, shapes: toPixel ? parts.map((shape) => placed(shape, toPixel)) : [] };
  });
  const shapes = onGrid.flatMap((feature) => feature.shapes);
  checkCrossings(path, shapes, grid);
  const all = [...placements.values()];
  const told = new Set([...warnings, ...all.flatMap((placement) => placement.warnings)]);
  return { features: onGrid, shapes, grid, lookup, warnings: [...told], advice: all[0].advice };
}
