import pLimit from "p-limit";
import { type Block, sampleAt } from "../../compute/block.js";
import type { Georeference } from "../../geo/georeference.js";
import { type Size, splitWindow, type Window, wholeWindow } from "../../geo/window.js";
import type { Lookup } from "../scene.js";

/** Two bands on a map grid: the swath's column, then its row. They count from 1, and in-filled pixels are negative. */
export interface LookupTable extends Size {
  readonly georeference: Georeference;
  readonly nodata: number | null;
  read(window: Window): Promise<Block>;
}

type Mark = (column: number, row: number) => void;

const USUAL_FILL = -9999;
const PIXELS_PER_READ = 2 ** 19;

/** Strips of a map grid that are small enough to hold. */
export function mapStrips({ width }: Size, row: number, count: number): Iterable<Window> {
  return splitWindow({ column: 0, row, width, height: count }, { width, height: Math.ceil(PIXELS_PER_READ / width) });
}

export function lookupOf(table: LookupTable, swath: Size): Lookup {
  const { width, height, georeference } = table;
  // -9999 is also an in-filled pixel from line 9999, so only the column can show fill.
  const fill = table.nodata ?? (swath.width < -USUAL_FILL ? USUAL_FILL : 0);
  const inTurn = pLimit(1);

  async function readRows(top: number, count: number): Promise<Int32Array> {
    const pairs = new Int32Array(2 * width * count).fill(-1);
    let at = 0;
    for (const strip of mapStrips(table, top, count)) {
      const block = await table.read(strip);
      for (let row = 0; row < strip.height; row++) {
        for (let column = 0; column < width; column++, at += 2) {
          const sample = sampleAt(block, row, column, 0);
          const line = Math.abs(sampleAt(block, row, column, 1));
          if (!(Math.abs(sample) >= 1 && line >= 1) || sample === fill) continue;
          pairs[at] = Math.min(Math.abs(sample), 2 ** 31) - 1;
          pairs[at + 1] = Math.min(line, 2 ** 31) - 1;
        }
      }
    }
    return pairs;
  }

  return { width, height, georeference, readRows: (row, count) => inTurn(readRows, row, count) };
}

/** Calls `visit` for each pixel of `onMap` that the lookup fills, and gives the least window of what it marks. */
async function boundsOver(
  lookup: Lookup,
  onMap: Window,
  visit: (mark: Mark, column: number, row: number, sample: number, line: number) => void,
): Promise<Window | null> {
  let [left, top, right, bottom] = [2 ** 31, 2 ** 31, -1, -1];
  const mark: Mark = (column, row) => {
    if (column < left) left = column;
    if (column > right) right = column;
    if (row < top) top = row;
    if (row > bottom) bottom = row;
  };
  for (const strip of mapStrips(lookup, onMap.row, onMap.height)) {
    const pairs = await lookup.readRows(strip.row, strip.height);
    for (let row = 0; row < strip.height; row++) {
      for (let column = onMap.column; column < onMap.column + onMap.width; column++) {
        const at = 2 * (row * lookup.width + column);
        if (pairs[at] >= 0) visit(mark, column, strip.row + row, pairs[at], pairs[at + 1]);
      }
    }
  }
  return right < 0 ? null : { column: left, row: top, width: right - left + 1, height: bottom - top + 1 };
}

/** The least window of the swath that holds every pixel that the lookup puts in `onMap`; null if it puts none. */
export function swathWindow(lookup: Lookup, onMap: Window): Promise<Window | null> {
  return boundsOver(lookup, onMap, (mark, _column, _row, sample, line) => mark(sample, line));
}

/** The least window of the map that holds all that the lookup places of `onSwath`; null if it places none. */
export function mapWindow(lookup: Lookup, onSwath: Window): Promise<Window | null> {
  const [right, bottom] = [onSwath.column + onSwath.width, onSwath.row + onSwath.height];
  return boundsOver(lookup, wholeWindow(lookup), (mark, column, row, sample, line) => {
    if (sample >= onSwath.column && sample < right && line >= onSwath.row && line < bottom) mark(column, row);
  });
}

/** Why the lookup cannot be this swath's; null if it can. */
export async function lookupFault(lookup: Lookup, swath: Size): Promise<string | null> {
  const reach = await swathWindow(lookup, wholeWindow(lookup));
  if (!reach) return "it places no pixel";
  const [columns, rows] = [reach.column + reach.width, reach.row + reach.height];
  if (columns <= swath.width && rows <= swath.height) return null;
  return `it reaches column ${columns} and row ${rows} of a swath that has ${swath.width} and ${swath.height}`;
}
