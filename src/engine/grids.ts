import { type Size, splitWindow, type Window, wholeWindow } from "../geo/window.js";
import type { Grid } from "../raster/grid.js";
import { appendTo } from "../storage/descriptor.js";
import { readGrid } from "./scratch-grid.js";

const STRIP_PIXELS = 2 ** 17;

/** Bands of whole rows, top to bottom, each small enough to stay in the processor's cache. */
export function stripsOf(size: Size): Iterable<Window> {
  return splitWindow(wholeWindow(size), { width: size.width, height: Math.ceil(STRIP_PIXELS / size.width) });
}

/** The same grid, showing `see` whatever is read from it. That spares a pass of its own. */
export function tapped(grid: Grid, see: (rows: Float32Array) => void): Grid {
  const readRows = async (band: number, row: number, count: number, spare?: Float32Array): Promise<Float32Array> => {
    const rows = await grid.readRows(band, row, count, spare);
    see(rows);
    return rows;
  };
  return { ...grid, readRows };
}

/** Adds rows to the bottom of a file that `rawGrid` reads. */
export function appendRows(path: string, rows: Float32Array): void {
  appendTo(path, rows);
}

export function rawGrid(path: string, size: Size): Grid {
  return readGrid({ path, window: wholeWindow(size), bands: 1 });
}
