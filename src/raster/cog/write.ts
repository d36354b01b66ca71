// A Cloud Optimized GeoTIFF holds its header, then its overviews from the smallest up, and last the full image. So the
// grid is read twice: for the overviews and the statistics, and then for tiles that go straight to their place.
import { setImmediate } from "node:timers/promises";
import { Room } from "../../common/room.js";
import { type BandStatistics, RunningStatistics } from "../../compute/kernels/statistics.js";
import type { TileShape } from "../../compute/kernels/tiles.js";
import { writeAtomically } from "../../storage/atomic-file.js";
import { closeDescriptor, openDescriptor, writeAt } from "../../storage/descriptor.js";
import type { Grid } from "../grid.js";
import { encodeHeader, headerBytes, type Tag } from "./directory.js";
import { geoTags } from "./geo-tags.js";
import { Level, levelSizes } from "./level.js";
import type { CogOptions } from "./options.js";
import { Overviews } from "./overviews.js";
import { imageTags, metadataTag } from "./tags.js";

/** How many times `writeCog` reads each pixel. */
export const COG_READS = 2;
const CLASSIC_TIFF_BYTES = 2 ** 32 - 1;

/** A whole row of tiles is in memory at once, so a very wide image gets smaller ones. */
function tileSideFor(width: number): TileShape["side"] {
  if (width <= 8192) return 256;
  return width <= 16384 ? 128 : 64;
}

/** Shows `see` the rows of each row of tiles: band by band, from the top down. */
type Reading = (see: (strip: Float32Array, row: number, band: number) => void) => Promise<void>;

function readingOf(grid: Grid, side: number, room: Room, signal?: AbortSignal): Reading {
  const spare = room.take("strip", Float32Array, grid.width * Math.min(side, grid.height));
  return async (see) => {
    for (let band = 0; band < grid.bands; band++) {
      for (let row = 0; row < grid.height; row += side) {
        // Nothing else here waits, and signals and timers must be served.
        await setImmediate();
        signal?.throwIfAborted();
        see(await grid.readRows(band, row, Math.min(side, grid.height - row), spare), row, band);
      }
    }
  };
}

async function fillFile(
  file: number,
  path: string,
  grid: Grid,
  options: CogOptions,
  room: Room,
): Promise<BandStatistics[]> {
  const { type, overviews: how = "max", bigTiff, signal } = options;
  const side = tileSideFor(grid.width);
  const tile = { side, sampleBytes: type === "uint8" ? 1 : 4 } as const;
  const levels = levelSizes(grid, side).map((size) => new Level(size, grid.bands, tile));
  const read = readingOf(grid, side, room, signal);
  const overviews = new Overviews(levels, side, how, path, room);
  try {
    const running = Array.from({ length: grid.bands }, () => new RunningStatistics());
    await read((strip, row, band) => {
      running[band].add(strip);
      overviews.add(strip, row);
    });
    const statistics = running.map((ofBand) => ofBand.result());
    const tags = levels.map(({ size }, depth) => imageTags(size, grid.bands, side, depth > 0, options));
    tags[0].push(...geoTags(options.georeference), metadataTag(grid, statistics, options));

    const bytesBefore = (depth: number): number =>
      overviews.spools.slice(depth).reduce((sum, { length }) => sum + length, 0);
    const images = (start: number, big: boolean): Tag[][] =>
      levels.map((level, depth) => [...tags[depth], ...level.indexTags(start + bytesBefore(depth), big)]);
    const mostBytes = headerBytes(images(0, false), false) + bytesBefore(0) + levels[0].mostBytes;
    const big = bigTiff || mostBytes > CLASSIC_TIFF_BYTES;
    const start = headerBytes(images(0, big), big);
    let end = start;
    const append = (bytes: Uint8Array): void => {
      signal?.throwIfAborted();
      writeAt(file, bytes, end);
      end += bytes.length;
    };
    for (const spool of overviews.spools.toReversed()) for (const piece of spool.drain()) append(piece);
    await read((strip) => append(levels[0].encode(strip, room)));
    writeAt(file, encodeHeader(images(start, big), big), 0);
    return statistics;
  } finally {
    for (const spool of overviews.spools) spool.discard();
  }
}

/** Writes a Cloud Optimized GeoTIFF, which takes its name only once it is whole, and returns each band's statistics. */
export async function writeCog(
  path: string,
  grid: Grid,
  options: CogOptions,
  room: Room = new Room(),
): Promise<BandStatistics[]> {
  let statistics: BandStatistics[] = [];
  await writeAtomically(path, async (temporary) => {
    const file = openDescriptor(temporary, "write");
    statistics = await fillFile(file, temporary, grid, options, room).finally(() => closeDescriptor(file));
  });
  return statistics;
}
