// Lays a one-band raster, on any grid and in any coordinate system, over a scene.
import { InputError } from "../../common/errors.js";
import type { Point } from "../../geo/crs/projection.js";
import { mapToPixel, pixelToMap } from "../../geo/georeference.js";
import { boundsOf } from "../../geo/points.js";
import { intersect, type Size, splitWindow, type Window, wholeWindow } from "../../geo/window.js";
import type { Lookup, Scene, SceneInfo } from "../../raster/scene.js";
import type { Marker } from "./marker.js";
import { reprojection, type Transform } from "./placement.js";
import { isFill } from "./read-pixels.js";

/** The most of a mask that is read at once. */
const READ_PIXELS = 2 ** 22;
/** Across so few pixels a reprojection is as good as linear. */
const TILE: Size = { width: 512, height: 512 };

/** The scene's grid on which the mask is looked up, and where its pixels fall in the mask. */
export interface Overlay {
  readonly lookup: Lookup | null;
  readonly toMask: Transform;
  readonly tile: Size;
  readonly warnings: readonly string[];
}

export async function overlayOf({ info: mask }: Scene, { info, lookup }: Scene): Promise<Overlay> {
  const grid = lookup ?? info;
  const [own, theirs] = [mask.georeference, grid.georeference];
  // Some programs give a raster with no position a transform that only counts pixels.
  const countsPixels = !own.crs && own.transform?.[0] === 0 && own.transform[1] === 1;
  const [ofMask, ofGrid] = [countsPixels ? null : own.transform, theirs.transform];
  const fits = ({ width, height }: Size): boolean => width === mask.width && height === mask.height;
  const rows = { width: mask.width, height: Math.ceil(READ_PIXELS / 4 / mask.width) };
  if (!ofMask || !ofGrid) {
    const onMap = fits(info) ? null : lookup;
    if (fits(onMap ?? info)) return { lookup: onMap, toMask: (point) => point, tile: rows, warnings: [] };
    throw new InputError(
      `${mask.path}: it has ${mask.width} x ${mask.height} pixels and ${info.path} has ${info.width} x ${info.height}, ` +
        `and the ${ofMask ? "scene" : "mask"} has no position to go by. Make the mask on the scene's grid.`,
    );
  }
  const [from, to] = [theirs.crs && { path: info.path, crs: theirs.crs }, own.crs && { path: mask.path, crs: own.crs }];
  const isAligned = ofMask.every((term, i) => Math.abs(term - ofGrid[i]) < 1e-6 * Math.hypot(ofGrid[1], ofGrid[2]));
  if (isAligned && fits(grid)) return { lookup, toMask: (point) => point, tile: rows, warnings: [] };
  const { transform, warnings } =
    from && to ? await reprojection(from, to, ofMask[0]) : { transform: (point: Point): Point => point, warnings: [] };
  const toMask: Transform = ([column, row]) => mapToPixel(ofMask, ...transform(pixelToMap(ofGrid, column, row)));
  return { lookup, toMask, tile: TILE, warnings };
}

/** The part of the mask under a tile of the scene's grid; null if there is none. */
function windowUnder({ column, row, width, height }: Window, toMask: Transform, mask: Size): Window | null {
  const rows = Array.from({ length: height }, (_, i) => row + i + 0.5);
  const ends = rows.flatMap((y) => [toMask([column + 0.5, y]), toMask([column + width - 0.5, y])]);
  const { left, top, right, bottom } = boundsOf(ends);
  const [x, y] = [Math.floor(left), Math.floor(top)];
  const around = { column: x, row: y, width: Math.floor(right) - x + 1, height: Math.floor(bottom) - y + 1 };
  return intersect(around, wholeWindow(mask));
}

function checkClass(value: number, { path }: SceneInfo): void {
  if (value % 1 !== 0) throw new InputError(`${path}: it holds ${value}, which is no class. Threshold it to a mask.`);
}

/** Returns how many of the tile's pixels lie on the mask. */
async function markTile(
  mask: Scene,
  tile: Window,
  toMask: Transform,
  isWanted: (value: number) => boolean,
  marker: Marker,
): Promise<number> {
  const window = windowUnder(tile, toMask, mask.info);
  let covered = 0;
  if (!window) return covered;
  if (window.width * window.height > READ_PIXELS) {
    const half = { width: Math.ceil(tile.width / 2), height: Math.ceil(tile.height / 2) };
    for (const part of splitWindow(tile, half)) covered += await markTile(mask, part, toMask, isWanted, marker);
    return covered;
  }
  const { data, rowStride, columnStride } = await mask.read(window);
  for (let row = tile.row; row < tile.row + tile.height; row++) {
    await marker.seek(row);
    const [x0, y0] = toMask([tile.column + 0.5, row + 0.5]);
    const [x1, y1] = toMask([tile.column + tile.width - 0.5, row + 0.5]);
    const [dx, dy] = [x1 - x0, y1 - y0].map((length) => length / Math.max(1, tile.width - 1));
    for (let i = 0; i < tile.width; i++) {
      const x = Math.floor(x0 + i * dx) - window.column;
      const y = Math.floor(y0 + i * dy) - window.row;
      if (!(x >= 0 && x < window.width && y >= 0 && y < window.height)) continue;
      covered++;
      const value = data[y * rowStride + x * columnStride];
      if (isFill(value, mask.info)) continue;
      checkClass(value, mask.info);
      if (isWanted(value)) marker.mark(row, tile.column + i);
    }
  }
  return covered;
}

/** Marks each pixel whose centre lies on a wanted value, and returns the share of the scene that the mask covers. */
export async function markOverlay(
  mask: Scene,
  scene: Scene,
  { lookup, toMask, tile }: Overlay,
  isWanted: (value: number) => boolean,
  marker: Marker,
): Promise<number> {
  const grid = wholeWindow(lookup ?? scene.info);
  let covered = 0;
  for (const part of splitWindow(grid, tile)) covered += await markTile(mask, part, toMask, isWanted, marker);
  return covered / (grid.width * grid.height);
}
