import { randomUUID } from "node:crypto";
import { join } from "node:path";
import type { Window } from "../../geo/window.js";
import { closeDescriptor, openDescriptor } from "../../storage/descriptor.js";
import { writeLocalFile } from "../../storage/files.js";
import { readFloats } from "../../storage/floats.js";
import type { Grid } from "../grid.js";
import type { Lookup } from "../scene.js";
import { mapStrips } from "./lookup.js";

// A map row crosses the swath at any angle. Square tiles make each angle cost the same.
const SHIFT = 6;
const SIDE = 1 << SHIFT;
const TILE = SIDE * SIDE;
/** Tiles are held in a square of this side, wrapped over the swath, so that neighbours never displace each other. */
const HELD = 16;

async function* tileRows(grid: Grid, band: number): AsyncGenerator<Float32Array> {
  for (let top = 0; top < grid.height; top += SIDE) {
    const count = Math.min(SIDE, grid.height - top);
    const rows = await grid.readRows(band, top, count);
    const tiles = new Float32Array(Math.ceil(grid.width / SIDE) * TILE);
    for (let row = 0; row < count; row++) {
      for (let column = 0; column < grid.width; column++) {
        tiles[(column >> SHIFT) * TILE + row * SIDE + (column & (SIDE - 1))] = rows[row * grid.width + column];
      }
    }
    yield tiles;
  }
}

let heldTiles: Float32Array | undefined;

/** Fills a strip of the map, `width` wide, a square at a time. It does not yield, so all calls share one cache. */
function gather(file: number, window: Window, pairs: Int32Array, width: number, strip: Float32Array): void {
  heldTiles ??= new Float32Array(HELD * HELD * TILE);
  const held = heldTiles;
  const inSlot = new Int32Array(HELD * HELD).fill(-1);
  const across = Math.ceil(window.width / SIDE);
  for (let left = 0; left < width; left += SIDE) {
    const count = Math.min(SIDE, width - left);
    for (let start = left; start < strip.length; start += width) {
      for (let i = start; i < start + count; i++) {
        const column = pairs[2 * i] - window.column;
        const row = pairs[2 * i + 1] - window.row;
        if (column < 0 || row < 0 || column >= window.width || row >= window.height) continue;
        const tile = (row >> SHIFT) * across + (column >> SHIFT);
        const slot = ((row >> SHIFT) % HELD) * HELD + ((column >> SHIFT) % HELD);
        if (inSlot[slot] !== tile) readFloats(file, held.subarray(slot * TILE, (slot + 1) * TILE), tile * TILE);
        inSlot[slot] = tile;
        strip[i] = held[slot * TILE + (row & (SIDE - 1)) * SIDE + (column & (SIDE - 1))];
      }
    }
  }
}

/**
 * A grid that covers `window` of a swath, on the lookup's map grid. Each band is tiled once into the folder
 * `scratch`, which the caller clears.
 */
export function placeOnMap(grid: Grid, lookup: Lookup, window: Window, scratch: string): Grid {
  const tiled: Promise<string>[] = [];

  async function tile(band: number): Promise<string> {
    const path = join(scratch, `${randomUUID()}.tiles`);
    await writeLocalFile(path, tileRows(grid, band));
    return path;
  }

  async function readRows(band: number, row: number, count: number): Promise<Float32Array> {
    tiled[band] ??= tile(band);
    const file = openDescriptor(await tiled[band], "read");
    try {
      const rows = new Float32Array(lookup.width * count).fill(Number.NaN);
      for (const strip of mapStrips(lookup, row, count)) {
        const start = (strip.row - row) * lookup.width;
        const pairs = await lookup.readRows(strip.row, strip.height);
        gather(file, window, pairs, lookup.width, rows.subarray(start, start + strip.height * lookup.width));
      }
      return rows;
    } finally {
      closeDescriptor(file);
    }
  }

  return { width: lookup.width, height: lookup.height, bands: grid.bands, readRows };
}
