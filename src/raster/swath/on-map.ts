import { type Block, sampleAt } from "../../compute/block.js";
import { splitWindow, type Window } from "../../geo/window.js";
import type { Lookup, Scene } from "../scene.js";
import { mapStrips, swathWindow } from "./lookup.js";

/** The most pixels of the swath that are read at once, each with all the bands of its file. */
const READ_PIXELS = 2 ** 18;

/** The first band of a swath as a raster on its lookup's map, with NaN where the swath is not. */
export function bandOnMap(swath: Scene, lookup: Lookup): Scene {
  async function gather(strip: Window, window: Window, data: Float64Array): Promise<void> {
    const under = await swathWindow(lookup, { ...strip, column: window.column, width: window.width });
    if (!under) return;
    const pairs = await lookup.readRows(strip.row, strip.height);
    const { width } = swath.info;
    for (const part of splitWindow(under, { width, height: Math.ceil(READ_PIXELS / width) })) {
      const block = await swath.read(part);
      for (let row = 0; row < strip.height; row++) {
        for (let column = 0; column < window.width; column++) {
          const at = 2 * (row * lookup.width + window.column + column);
          const line = pairs[at + 1] - part.row;
          if (pairs[at] < 0 || line < 0 || line >= part.height) continue;
          const cell = (strip.row - window.row + row) * window.width + column;
          data[cell] = sampleAt(block, line, pairs[at] - part.column, 0);
        }
      }
    }
  }

  async function read(window: Window): Promise<Block> {
    const { width, height } = window;
    const data = new Float64Array(width * height).fill(Number.NaN);
    for (const strip of mapStrips(lookup, window.row, height)) await gather(strip, window, data);
    return { width, height, data, columnStride: 1, rowStride: width, bandStride: data.length };
  }

  const { width, height, georeference } = lookup;
  return { ...swath, info: { ...swath.info, width, height, bands: 1, georeference }, lookup: null, read };
}
