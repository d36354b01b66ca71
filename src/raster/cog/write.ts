import { writeAtomically } from "../../storage/atomic-file.js";
import { writeLocalFile } from "../../storage/files.js";
import type { Grid } from "../grid.js";
import { encodeHeader, headerBytes, type Tag } from "./directory.js";
import { geoTags } from "./geo-tags.js";
import { Level } from "./level.js";
import type { CogOptions } from "./options.js";
import { halve, levelSizes } from "./overview.js";
import { type BandStatistics, RunningStatistics } from "./statistics.js";
import { imageTags, metadataTag } from "./tags.js";
import { TileEncoder } from "./tile.js";

const TILES_IN_FLIGHT = 4;
const CLASSIC_TIFF_BYTES = 2 ** 32 - 1;

/** A whole row of tiles is in memory at once, so a very wide image gets smaller ones. */
function tileSizeFor(width: number): number {
  if (width <= 8192) return 256;
  return width <= 16384 ? 128 : 64;
}

/** Reads each band once, top to bottom, and gives every level its tiles. */
async function encodeLevels(grid: Grid, levels: Level[], tile: number, options: CogOptions): Promise<BandStatistics[]> {
  const { type = "float32", overviews = "max", signal } = options;
  const encoder = new TileEncoder(tile, type);
  const inFlight: { level: Level; bytes: Promise<Uint8Array> }[] = [];
  const settle = async (most: number): Promise<void> => {
    for (const { level, bytes } of inFlight.splice(0, inFlight.length - most)) level.add(await bytes);
  };
  const halves = levels.slice(1).map(({ size }) => new Float32Array(size.width * Math.min(tile, size.height)));

  /** Takes the strip of level `depth` that starts at `row`. Two of them fill one strip of the next level. */
  const addStrip = async (depth: number, row: number, strip: Float32Array): Promise<void> => {
    const level = levels[depth];
    const { width, height } = level.size;
    for (let column = 0; column < width; column += tile) {
      await settle(TILES_IN_FLIGHT - 1);
      inFlight.push({ level, bytes: encoder.encode(strip, width, column) });
    }
    if (depth === halves.length) return;
    const next = levels[depth + 1].size;
    const filled = (row / 2) % tile;
    halve(strip, width, overviews, halves[depth].subarray(filled * next.width));
    if (filled === 0 && row + tile < height) return;
    const top = row / 2 - filled;
    await addStrip(depth + 1, top, halves[depth].subarray(0, Math.min(tile, next.height - top) * next.width));
  };

  const statistics: BandStatistics[] = [];
  for (let band = 0; band < grid.bands; band++) {
    const running = new RunningStatistics();
    for (let row = 0; row < grid.height; row += tile) {
      signal?.throwIfAborted();
      const strip = await grid.readRows(band, row, Math.min(tile, grid.height - row));
      running.add(strip);
      await addStrip(0, row, strip);
    }
    statistics.push(running.result());
  }
  await settle(0);
  return statistics;
}

/** The header, then the tiles from the smallest overview to the full image. */
function* fileParts(levels: Level[], tags: Tag[][], { bigTiff, signal }: CogOptions): Generator<Uint8Array> {
  const bytesFrom = (depth: number): number => levels.slice(depth).reduce((sum, { spool }) => sum + spool.length, 0);
  const images = (start: number, big: boolean): Tag[][] =>
    levels.map((level, depth) => [...tags[depth], ...level.indexTags(start + bytesFrom(depth + 1), big)]);
  const big = bigTiff || headerBytes(images(0, false), false) + bytesFrom(0) > CLASSIC_TIFF_BYTES;
  yield encodeHeader(images(headerBytes(images(0, big), big), big), big);
  for (const { spool } of levels.toReversed()) {
    for (const piece of spool.pieces()) {
      signal?.throwIfAborted();
      yield piece;
    }
  }
}

/**
 * Writes a Cloud Optimized GeoTIFF, which takes its name only once it is whole, and returns each band's statistics.
 * The grid is read once: band by band, from the top down, one read at a time.
 */
export async function writeCog(path: string, grid: Grid, options: CogOptions): Promise<BandStatistics[]> {
  const tile = tileSizeFor(grid.width);
  const placement = geoTags(options.georeference);
  let statistics: BandStatistics[] = [];
  await writeAtomically(path, async (temporary) => {
    const levels = levelSizes(grid, tile).map((size, depth) => new Level(size, `${temporary}${depth}`));
    try {
      statistics = await encodeLevels(grid, levels, tile, options);
      const tags = levels.map(({ size }, depth) => imageTags(size, grid.bands, tile, depth > 0, options));
      tags[0].push(...placement, metadataTag(grid, statistics, options));
      await writeLocalFile(temporary, fileParts(levels, tags, options));
    } finally {
      for (const { spool } of levels) spool.discard();
    }
  });
  return statistics;
}
