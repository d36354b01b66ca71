// From a scene to tiles in its own units, with NaN wherever detect would see no data.
import type { StreamEnds } from "../common/stream-work.js";
import { type Block, sampleAt } from "../compute/block.js";
import type { Preprocessing } from "../compute/kernels/pack.js";
import { methodOf } from "../demix/detectors/methods.js";
import type { TiledRegion } from "../engine/pass.js";
import { hasPixel } from "../engine/pixel-set.js";
import { splitWindow, type Window, wholeWindow } from "../geo/window.js";
import { withContext } from "../run/context.js";
import type { Job } from "../run/job.js";
import { checkSettings } from "../run/settings.js";
import { selectBands } from "../spectra/bands.js";
import { prepare } from "../stages/prepare/prepare.js";
import { usualTile } from "../stages/score/apg/tile-plan.js";
import { solverOf } from "../stages/score/solvers.js";
import { withTemporaryFolder } from "../storage/temporary.js";
import { checkTaken, type ReadOptions } from "./options.js";
import { type Origin, withOrigin } from "./origin.js";
import type { Tile } from "./tile.js";

/** Fill is told by its stored values, which gains and offsets would disguise. */
function isFill({ bands, fill }: Preprocessing, block: Block, row: number, column: number): boolean {
  const stored = (band: number): number => Math.fround(sampleAt(block, row, column, band));
  const first = stored(bands[0]);
  return (
    (bands.length > 2 && bands.every((band) => stored(band) === first)) ||
    (fill !== null && bands.every((band, i) => stored(band) === fill[i]))
  );
}

/** Puts a block, which is `part` of the scene, in its place in the tile. */
function copyBlock({ scene, reading }: TiledRegion, block: Block, part: Window, { window, bands, data }: Tile): void {
  const { gains, offsets } = scene.info;
  const { preprocessing, excluded } = reading;
  const { data: samples, width, height, columnStride } = block;
  const nodata = preprocessing.nodata ?? Number.NaN;
  const area = window.width * window.height;
  for (let row = 0; row < height; row++) {
    const start = (part.row + row - window.row) * window.width + part.column - window.column;
    for (let band = 0; band < bands; band++) {
      const [gain, offset] = [gains?.[band] ?? 1, offsets?.[band] ?? 0];
      let from = row * block.rowStride + band * block.bandStride;
      for (let to = band * area + start, end = to + width; to < end; to++, from += columnStride) {
        const value = samples[from];
        data[to] = Math.fround(value) === nodata ? Number.NaN : value * gain + offset;
      }
    }
    for (let column = 0; column < width; column++) {
      const pixel = (part.row + row) * reading.width + part.column + column;
      if (!(excluded && hasPixel(excluded, pixel)) && !isFill(preprocessing, block, row, column)) continue;
      for (let at = start + column; at < data.length; at += area) data[at] = Number.NaN;
    }
  }
}

async function readTile(region: TiledRegion, window: Window): Promise<Tile> {
  const { scene, reading } = region;
  const { bands } = scene.info;
  const tile = { window, bands, data: new Float32Array(bands * window.width * window.height) };
  for (const part of splitWindow(window, reading.unit)) copyBlock(region, await scene.read(part), part, tile);
  return tile;
}

export async function readTiles(path: string, options: ReadOptions, ends: StreamEnds<never, Tile>): Promise<void> {
  const { signal: _, onProgress, onWarning, ...given } = options;
  checkTaken("readTiles", given);
  const settings = checkSettings(given);
  const watcher = { signal: ends.signal };
  const job: Job = {
    settings: { ...settings, threads: 1 },
    method: methodOf({}),
    solver: solverOf({}),
    sources: {},
    watcher,
  };
  await withTemporaryFolder((scratch) =>
    withContext(path, job, scratch, async (context) => {
      const { scene, window, engine } = context;
      const { info } = scene;
      // Reading takes no worker.
      for (const worker of engine.workers) void worker.close();
      const { region, warnings } = await prepare(
        context,
        { ...settings, correct: "none" },
        selectBands(info, undefined),
      );
      for (const warning of warnings) onWarning?.(warning);
      const { reader, variable, glt, tile } = settings;
      const origin: Origin = {
        info,
        scene: { path: info.path, window, wavelengths: info.wavelengths },
        swath: scene.lookup && { path, options: { reader, variable, glt } },
        isTileGiven: tile !== undefined,
      };
      const size = origin.isTileGiven ? region.tile : usualTile(window, region.reading.preprocessing.bands.length);
      let done = 0;
      for (const part of splitWindow(wholeWindow(window), size)) {
        const place = { ...part, column: part.column + window.column, row: part.row + window.row };
        await ends.emit(withOrigin(await readTile(region, place), origin));
        done += part.width * part.height;
        onProgress?.({ stage: "read", fraction: done / (window.width * window.height) });
      }
    }),
  );
}
