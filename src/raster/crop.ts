import { InputError, optionError } from "../common/errors.js";
import { type Point, type Projection, projectionOf } from "../geo/crs/projection.js";
import { type Georeference, type GeoTransform, mapToPixel, pixelToMap, shiftedTransform } from "../geo/georeference.js";
import { boundsOf, longitudeNear } from "../geo/points.js";
import { intersect, type Window, wholeWindow } from "../geo/window.js";
import type { Lookup, Scene } from "./scene.js";
import { mapStrips, mapWindow, swathWindow } from "./swath/lookup.js";

export interface Crop {
  /** "COL,ROW,WIDTH,HEIGHT". */
  readonly window?: string;
  /** "WEST,SOUTH,EAST,NORTH", in WGS 84. */
  readonly bbox?: string;
}

/** A box's edges are curves on the scene's grid. */
const POINTS_PER_EDGE = 64;
/** Pixels by which a box may pass a pixel's edge through rounding alone. */
const SLACK = 1e-6;
const RPC_LINE_OFFSET = 2;
const RPC_SAMPLE_OFFSET = 3;

function fourNumbers(text: string): number[] | null {
  const numbers = text.split(",").map((field) => (field.trim() === "" ? Number.NaN : Number(field)));
  return numbers.length === 4 && numbers.every(Number.isFinite) ? numbers : null;
}

function pixelWindow({ info }: Scene, text: string): Window {
  const numbers = fourNumbers(text);
  if (!numbers?.every((number, i) => Number.isInteger(number) && number >= (i < 2 ? 0 : 1))) {
    throw optionError("window", "COL,ROW,WIDTH,HEIGHT with a size of at least 1", text);
  }
  const [column, row, width, height] = numbers;
  const window = intersect({ column, row, width, height }, wholeWindow(info));
  if (window) return window;
  throw new InputError(
    `${info.path}: --window ${text} is outside its ${info.width} columns and ${info.height} rows. Give COL,ROW,WIDTH,HEIGHT, counted from 0.`,
  );
}

function parseBox(text: string): number[] {
  const [west, south, east, north] = fourNumbers(text) ?? [];
  if (!(south >= -90 && south < north && north <= 90 && west !== east && Math.max(west, -west, east, -east) <= 360)) {
    throw optionError("bbox", "WEST,SOUTH,EAST,NORTH in degrees of WGS 84", text);
  }
  // As in GeoJSON, a box whose west is the greater crosses the antimeridian.
  if (west > east && (west < 0 || east > 0)) throw new InputError(`--bbox ${text}: WEST must be west of EAST.`);
  return [west, south, west > east ? east + 360 : east, north];
}

function outline([left, bottom, right, top]: readonly number[]): Point[] {
  return Array.from({ length: POINTS_PER_EDGE + 1 }, (_, i): Point[] => {
    const [x, y] = [left + ((right - left) * i) / POINTS_PER_EDGE, bottom + ((top - bottom) * i) / POINTS_PER_EDGE];
    return [
      [x, bottom],
      [x, top],
      [left, y],
      [right, y],
    ];
  }).flat();
}

function finiteBounds(points: readonly Point[]): number[] {
  const { left, top, right, bottom } = boundsOf(points.filter(([x, y]) => Number.isFinite(x + y)));
  return [left, top, right, bottom];
}

/** The least window of a map grid that holds all of it that is in the box. */
function windowOfBox(box: number[], whole: Window, transform: GeoTransform, projection: Projection): Window | null {
  const toWorld = ([column, row]: Point): Point => projection.toWgs84(pixelToMap(transform, column, row));
  const toPixel = (point: Point): Point => mapToPixel(transform, ...projection.fromWgs84(point));
  const [middle] = toWorld([whole.width / 2, whole.height / 2]);
  const edge = outline([0, 0, whole.width, whole.height]).map(toWorld);
  const scene = finiteBounds(edge.map(([longitude, latitude]) => [longitudeNear(longitude, middle), latitude]));
  for (const pole of [-90, 90]) {
    const [column, row] = toPixel([middle, pole]);
    const inside = column > 0 && column < whole.width && row > 0 && row < whole.height;
    if (inside) scene.splice(0, 4, -540, Math.min(scene[1], pole), 540, Math.max(scene[3], pole));
  }
  // Far from the scene a projection may fold over, so only the box's part near the scene is projected.
  const [south, north] = [Math.max(box[1], scene[1]), Math.min(box[3], scene[3])];
  const points = [-360, 0, 360].flatMap((turn) => {
    const [west, east] = [Math.max(box[0] + turn, scene[0]), Math.min(box[2] + turn, scene[2])];
    return west < east && south < north ? outline([west, south, east, north]) : [];
  });
  if (points.length === 0) return null;
  const [left, top, right, bottom] = finiteBounds(points.map(toPixel));
  const [column, row] = [Math.floor(left + SLACK), Math.floor(top + SLACK)];
  const [width, height] = [Math.ceil(right - SLACK) - column, Math.ceil(bottom - SLACK) - row];
  return intersect({ column, row, width: Math.max(width, 1), height: Math.max(height, 1) }, whole);
}

async function boxWindow({ info, lookup }: Scene, text: string): Promise<Window> {
  const box = parseBox(text);
  const map = lookup ?? info;
  const { transform, crs } = map.georeference;
  const projection = crs && (await projectionOf(crs));
  if (!transform || !projection) {
    const lack = transform ? "its coordinate system is not known" : "it is not on a map grid";
    throw new InputError(`${info.path}: --bbox cannot be placed, because ${lack}. Use --window.`);
  }
  const onMap = windowOfBox(box, wholeWindow(map), transform, projection);
  const window = onMap && lookup ? await swathWindow(lookup, onMap) : onMap;
  if (window) return window;
  const centre = projection.toWgs84(pixelToMap(transform, map.width / 2, map.height / 2));
  const [longitude, latitude] = centre.map((degrees) => degrees.toFixed(4));
  throw new InputError(
    `${info.path}: --bbox ${text} misses the scene, whose centre is at longitude ${longitude}, latitude ${latitude}. Give WEST,SOUTH,EAST,NORTH in degrees.`,
  );
}

/** The part of the scene's own grid that --window or --bbox asks for; without either, all of it. */
export async function chooseWindow(scene: Scene, { window, bbox }: Crop): Promise<Window> {
  if (window !== undefined) return pixelWindow(scene, window);
  return bbox === undefined ? wholeWindow(scene.info) : boxWindow(scene, bbox);
}

/** The position of a raster that is `window` of the one that `georeference` places. */
export function cropGeoreference(georeference: Georeference, { column, row }: Window): Georeference {
  const { transform: t, crs, controlPoints, rpc } = georeference;

  return {
    transform: t && shiftedTransform(t, column, row),
    crs,
    controlPoints: controlPoints.map((point) => ({ ...point, column: point.column - column, row: point.row - row })),
    rpc:
      rpc?.with(RPC_LINE_OFFSET, rpc[RPC_LINE_OFFSET] - row).with(RPC_SAMPLE_OFFSET, rpc[RPC_SAMPLE_OFFSET] - column) ??
      null,
  };
}

/** The scene's lookup, cut down to the part of the map on which `window` of the swath falls. */
export async function cropLookup(
  { info, lookup }: Pick<Scene, "info" | "lookup">,
  window: Window,
): Promise<Lookup | null> {
  const whole = window.width === info.width && window.height === info.height;
  const part = lookup && !whole ? await mapWindow(lookup, window) : null;
  if (!lookup || !part) return lookup;
  const { width, height } = part;
  const readRows = async (top: number, count: number): Promise<Int32Array> => {
    const pairs = new Int32Array(2 * width * count);
    for (const strip of mapStrips(lookup, part.row + top, count)) {
      const wide = await lookup.readRows(strip.row, strip.height);
      for (let row = 0; row < strip.height; row++) {
        const start = 2 * (row * lookup.width + part.column);
        pairs.set(wide.subarray(start, start + 2 * width), 2 * width * (strip.row + row - part.row - top));
      }
    }
    return pairs;
  };
  return { width, height, georeference: cropGeoreference(lookup.georeference, part), readRows };
}
