import { InputError } from "../../common/errors.js";
import type { Point } from "../crs/projection.js";
import { boundsOf } from "../points.js";
import type { Size } from "../window.js";
import type { Shape } from "./geojson.js";

/** Columns from the first up to, but not including, the second. */
export type Span = readonly [from: number, to: number];

/** Bounds the memory that shapes take. A thousand polygons that each run down a 2,000-row scene stay under it. */
const MOST_CROSSINGS = 2 ** 22;

class Spans {
  readonly rows: Map<number, Span[]> = new Map();
  private crossings: number = 0;

  constructor(
    private readonly path: string,
    private readonly grid: Size,
  ) {}

  /** The pixels whose centres are inside, as GDAL chooses. A small polygon that holds none marks the pixel it is in. */
  addPolygon(rings: Shape["paths"]): void {
    const crossed = new Map<number, number[]>();
    for (const ring of rings) {
      for (const [i, [x0, y0]] of ring.entries()) {
        const [x1, y1] = ring[(i + 1) % ring.length];
        for (const row of this.rowsFrom(Math.ceil(Math.min(y0, y1) - 0.5), Math.ceil(Math.max(y0, y1) - 0.5))) {
          const x = x0 + ((row + 0.5 - y0) * (x1 - x0)) / (y1 - y0);
          if (!crossed.get(row)?.push(x)) crossed.set(row, [x]);
        }
      }
    }
    let holdsCentre = false;
    for (const [row, xs] of crossed) {
      xs.sort((a, b) => a - b);
      for (let i = 0; i < xs.length; i += 2) {
        if (this.add(row, Math.floor(xs[i] + 0.5), Math.floor(xs[i + 1] + 0.5))) holdsCentre = true;
      }
    }
    if (holdsCentre) return;
    const { left, top, right, bottom } = boundsOf(rings[0]);
    const isSmall = Math.max(right - left, bottom - top) < 2;
    if (isSmall) this.addLine([[(left + right) / 2, (top + bottom) / 2]]);
  }

  /** Every pixel that the line passes through. */
  addLine(points: readonly Point[]): void {
    for (const [i, [x0, y0]] of points.entries()) {
      const [x1, y1] = points[i + 1] ?? points[i];
      const [top, bottom] = [Math.min(y0, y1), Math.max(y0, y1)];
      const xAt = (y: number): number => x0 + ((y - y0) * (x1 - x0)) / (y1 - y0);
      for (const row of this.rowsFrom(Math.floor(top), Math.floor(bottom) + 1)) {
        const ends = top === bottom ? [x0, x1] : [xAt(Math.max(top, row)), xAt(Math.min(bottom, row + 1))];
        this.add(row, Math.floor(Math.min(...ends)), Math.floor(Math.max(...ends)) + 1);
      }
    }
  }

  private *rowsFrom(from: number, to: number): Generator<number> {
    for (let row = Math.max(0, from); row < Math.min(to, this.grid.height); row++) {
      if (++this.crossings > MOST_CROSSINGS) {
        const cause = `its outlines cross the scene's rows more than ${MOST_CROSSINGS} times`;
        throw new InputError(`${this.path}: ${cause}. Mark fewer examples, or give them as a mask raster.`);
      }
      yield row;
    }
  }

  private add(row: number, from: number, to: number): boolean {
    const span: Span = [Math.max(0, from), Math.min(this.grid.width, to)];
    if (!(span[0] < span[1])) return false;
    if (!this.rows.get(row)?.push(span)) this.rows.set(row, [span]);
    return true;
  }
}

/** The pixels under shapes that are in pixel coordinates, each once, in reading order. */
export function* rasterize(path: string, shapes: readonly Shape[], grid: Size): Generator<[row: number, span: Span]> {
  const spans = new Spans(path, grid);
  for (const { kind, paths } of shapes) {
    if (!paths.every((points) => points.every(([x, y]) => Number.isFinite(x + y)))) continue;
    if (kind === "polygon") spans.addPolygon(paths);
    else spans.addLine(paths[0]);
  }
  for (const [row, inRow] of [...spans.rows].sort(([a], [b]) => a - b)) {
    let done = 0;
    for (const [from, to] of inRow.sort(([a], [b]) => a - b)) {
      if (to > done) yield [row, [Math.max(from, done), to]];
      done = Math.max(done, to);
    }
  }
}
