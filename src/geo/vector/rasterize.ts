// Which pixels lie under shapes whose coordinates are columns and rows.
import { InputError } from "../../common/errors.js";
import { type Bounds, boundsOf } from "../points.js";
import { intersect, type Size, splitWindow, type Window, wholeWindow } from "../window.js";
import { type Path, type Shape, verticesOf } from "./feature.js";

export interface BoundedShape extends Shape {
  readonly bounds: Bounds;
}

/** Columns from the first up to, but not including, the second. */
export type Span = readonly [from: number, to: number];

/** A value for each pixel of a window, row after row. */
export interface Canvas {
  readonly window: Window;
  readonly values: Uint8Array | Float32Array;
}

const STRIP_PIXELS = 2 ** 20;
/** Bounds the time that shapes take, to some seconds. */
const MOST_CROSSINGS = 2 ** 28;

function windowAround({ left, top, right, bottom }: Bounds): Window {
  // Far beyond any scene, whole numbers are no longer exact.
  const [column, row, lastColumn, lastRow] = [left, top, right, bottom].map((edge) =>
    Math.floor(Math.max(-(2 ** 31), Math.min(2 ** 31, edge))),
  );
  return { column, row, width: lastColumn - column + 1, height: lastRow - row + 1 };
}

/** The pixels whose centres are inside, as GDAL chooses. Each crossing of an outline turns the rest of its row over. */
function paintPolygon(rings: readonly Path[], part: Window, { window, values }: Canvas, value: number): void {
  const turns = new Uint8Array(part.width * part.height);
  for (const ring of rings) {
    for (let i = 0; i < ring.length; i += 2) {
      const next = (i + 2) % ring.length;
      const [x0, y0, x1, y1] = [ring[i], ring[i + 1], ring[next], ring[next + 1]];
      const end = Math.min(part.row + part.height, Math.ceil(Math.max(y0, y1) - 0.5));
      for (let row = Math.max(part.row, Math.ceil(Math.min(y0, y1) - 0.5)); row < end; row++) {
        const column = Math.floor(x0 + ((row + 0.5 - y0) * (x1 - x0)) / (y1 - y0) + 0.5) - part.column;
        if (column < part.width) turns[(row - part.row) * part.width + Math.max(0, column)] ^= 1;
      }
    }
  }
  for (let row = 0; row < part.height; row++) {
    const start = (part.row + row - window.row) * window.width + part.column - window.column;
    for (let column = 0, isInside = 0; column < part.width; column++) {
      isInside ^= turns[row * part.width + column];
      if (isInside) values[start + column] = value;
    }
  }
}

/** Every pixel that the line passes through or, unless `isJoined`, that holds one of its vertices. */
function paintLine(path: Path, isJoined: boolean, { window, values }: Canvas, value: number): void {
  for (let i = 0; i < path.length; i += 2) {
    const next = isJoined && i + 2 < path.length ? i + 2 : i;
    const [x0, y0, x1, y1] = [path[i], path[i + 1], path[next], path[next + 1]];
    const [top, bottom] = [Math.min(y0, y1), Math.max(y0, y1)];
    const end = Math.min(window.row + window.height, Math.floor(bottom) + 1);
    for (let row = Math.max(window.row, Math.floor(top)); row < end; row++) {
      const a = top === bottom ? x0 : x0 + ((Math.max(top, row) - y0) * (x1 - x0)) / (y1 - y0);
      const b = top === bottom ? x1 : x0 + ((Math.min(bottom, row + 1) - y0) * (x1 - x0)) / (y1 - y0);
      const from = Math.max(0, Math.floor(Math.min(a, b)) - window.column);
      const to = Math.min(window.width, Math.floor(Math.max(a, b)) + 1 - window.column);
      const start = (row - window.row) * window.width;
      if (from < to) values.fill(value, start + from, start + to);
    }
  }
}

/** Gives `value` to the canvas's pixels under the shape. */
export function paint({ kind, paths, bounds }: BoundedShape, canvas: Canvas, value: number): void {
  const { column, row, width, height } = canvas.window;
  const { left, top, right, bottom } = bounds;
  if (!(right >= column && left < column + width && bottom >= row && top < row + height)) return;
  const part = kind === "polygon" ? intersect(windowAround(bounds), canvas.window) : null;
  if (part) paintPolygon(paths, part, canvas, value);
  else paintLine(paths[0], kind === "line", canvas, value);
}

/** A polygon too small to hold a pixel's centre becomes a point, so that it marks the pixel that it is in. */
export function bounded(shape: Shape): BoundedShape {
  const bounds = boundsOf(verticesOf(shape.paths));
  const { left, top, right, bottom } = bounds;
  if (shape.kind !== "polygon" || !(Math.max(right - left, bottom - top) < 2)) return { ...shape, bounds };
  const window = windowAround(bounds);
  const values = new Uint8Array(window.width * window.height);
  paintPolygon(shape.paths, window, { window, values }, 1);
  if (values.includes(1)) return { ...shape, bounds };
  return bounded({ kind: "points", paths: [Float64Array.of((left + right) / 2, (top + bottom) / 2)] });
}

export function checkCrossings(path: string, shapes: readonly Shape[], { height }: Size): void {
  const within = (y: number): number => Math.max(0, Math.min(height, y));
  let crossings = 0;
  for (const line of shapes.flatMap(({ kind, paths }) => (kind === "points" ? [] : paths)))
    for (let i = 3; i < line.length; i += 2) crossings += Math.abs(within(line[i]) - within(line[i - 2]));
  if (!(crossings > MOST_CROSSINGS)) return;
  const cause = `its outlines cross the scene's rows more than ${MOST_CROSSINGS} times`;
  throw new InputError(`${path}: ${cause}. Simplify them, or give them as a mask raster.`);
}

/** The pixels under the shapes, each once, in reading order. */
export function* rasterize(shapes: readonly BoundedShape[], grid: Size): Generator<[row: number, span: Span]> {
  const strip = { width: grid.width, height: Math.min(grid.height, Math.ceil(STRIP_PIXELS / grid.width)) };
  const values = new Uint8Array(strip.width * strip.height);
  for (const window of splitWindow(wholeWindow(grid), strip)) {
    const near = shapes.filter(({ bounds }) => bounds.bottom >= window.row && bounds.top < window.row + window.height);
    if (near.length === 0) continue;
    values.fill(0);
    for (const shape of near) paint(shape, { window, values }, 1);
    for (let row = 0; row < window.height; row++) {
      const line = values.subarray(row * grid.width, (row + 1) * grid.width);
      for (let from = line.indexOf(1); from >= 0; ) {
        const gap = line.indexOf(0, from);
        yield [window.row + row, [from, gap < 0 ? grid.width : gap]];
        from = gap < 0 ? -1 : line.indexOf(1, gap);
      }
    }
  }
}
