import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { Room } from "../../common/room.js";
import { copyRuns } from "../../compute/kernels/sample-filters.js";
import type { Window } from "../../geo/window.js";
import { readAt, withDescriptor } from "../../storage/descriptor.js";
import { remove, writeLocalFile } from "../../storage/files.js";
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

/** Each is good until the next is taken. */
async function* tileRows(grid: Grid, band: number): AsyncGenerator<Float32Array> {
  const spare = new Float32Array(grid.width * SIDE);
  const tiles = new Float32Array(Math.ceil(grid.width / SIDE) * TILE);
  for (let top = 0; top < grid.height; top += SIDE) {
    const count = Math.min(SIDE, grid.height - top);
    const rows = await grid.readRows(band, top, count, spare);
    for (let column = 0; column < grid.width; column += SIDE) {
      const from = { data: rows, start: column, gap: grid.width };
      copyRuns(from, { data: tiles, start: column * SIDE, gap: SIDE }, count, Math.min(SIDE, grid.width - column));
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

async function* pairsOf(lookup: Lookup): AsyncGenerator<Int32Array> {
  for (const { row, height } of mapStrips(lookup, 0, lookup.height)) yield await lookup.readRows(row, height);
}

/**
 * What puts grids that cover `window` of a swath on the lookup's map grid. The lookup is decoded once for them all, and
 * each band is tiled once, into the folder `scratch`, which the caller clears. A grid whose bands are all tiled is
 * discarded.
 */
export function placerOnMap(lookup: Lookup, window: Window, scratch: string): (grid: Grid) => Grid {
  const { width, height } = lookup;
  const room = new Room();
  let decoded: Promise<string> | undefined;

  async function store(pieces: AsyncIterable<Float32Array | Int32Array>): Promise<string> {
    const path = join(scratch, `${randomUUID()}.placing`);
    await writeLocalFile(path, pieces);
    return path;
  }

  async function placeRows(tiles: string, top: number, rows: Float32Array): Promise<void> {
    decoded ??= store(pairsOf(lookup));
    const path = await decoded;
    for (const strip of mapStrips(lookup, top, rows.length / width)) {
      const pairs = room.take("pairs", Int32Array, 2 * width * strip.height);
      if (!withDescriptor(path, "read", (file) => readAt(file, pairs, 8 * width * strip.row)))
        throw new Error(`${path} has been cut short.`);
      const part = rows.subarray((strip.row - top) * width, (strip.row - top + strip.height) * width);
      withDescriptor(tiles, "read", (file) => gather(file, window, pairs, width, part));
    }
  }

  return (grid) => {
    const tiled: Promise<string>[] = [];
    let untiled = grid.bands;
    const tile = async (band: number): Promise<string> => {
      const path = await store(tileRows(grid, band));
      if (--untiled === 0) await grid.discard?.();
      return path;
    };
    const readRows: Grid["readRows"] = async (band, row, count, spare) => {
      tiled[band] ??= tile(band);
      const rows = spare?.subarray(0, width * count) ?? new Float32Array(width * count);
      await placeRows(await tiled[band], row, rows.fill(Number.NaN));
      return rows;
    };
    const discard = async (): Promise<void> => {
      for (const path of Object.values(tiled)) await remove(await path);
    };
    return { width, height, bands: grid.bands, readRows, discard };
  };
}
