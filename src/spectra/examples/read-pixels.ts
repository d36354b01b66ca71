import { type Block, sampleAt } from "../../compute/block.js";
import type { Window } from "../../geo/window.js";
import type { Scene, SceneInfo } from "../../raster/scene.js";
import { selectBands } from "../bands.js";
import type { Pixel } from "../source.js";

/** The most samples in one read. */
const READ_SAMPLES = 2 ** 22;

export function isFill(stored: number, { nodata }: SceneInfo): boolean {
  return !Number.isFinite(stored) || (nodata !== null && (stored === nodata || stored === Math.fround(nodata)));
}

/** In the scene's units; null for no-data, which is fill in most good bands or one value in all of them. */
function spectrumAt(block: Block, pixel: Pixel, info: SceneInfo, good: readonly number[]): Float64Array | null {
  const values = new Float64Array(info.bands);
  for (let band = 0; band < values.length; band++) values[band] = sampleAt(block, pixel.row, pixel.column, band);
  const isFlat = good.length > 3 && good.every((band) => values[band] === values[good[0]]);
  if (isFlat || good.filter((band) => isFill(values[band], info)).length > good.length / 2) return null;
  for (let band = 0; band < values.length; band++) {
    const stored = values[band];
    values[band] = isFill(stored, info) ? Number.NaN : stored * (info.gains?.[band] ?? 1) + (info.offsets?.[band] ?? 0);
  }
  return values;
}

function around(pixels: readonly Pixel[]): Window {
  const least = (key: keyof Pixel): number => pixels.reduce((low, pixel) => Math.min(low, pixel[key]), Infinity);
  const most = (key: keyof Pixel): number => pixels.reduce((high, pixel) => Math.max(high, pixel[key]), 0);
  const [column, row] = [least("column"), least("row")];
  return { column, row, width: most("column") - column + 1, height: most("row") - row + 1 };
}

/** Fill in a band that most examples have is a fault of the pixel, and must not cost the others that band. */
function dropHoled(spectra: readonly (Float64Array | null)[], good: readonly number[]): (Float64Array | null)[] {
  const valid = spectra.filter((values) => values !== null);
  if (valid.length < 2) return [...spectra];
  const held = good.filter((band) => valid.filter((values) => Number.isNaN(values[band])).length <= valid.length / 2);
  const whole = spectra.map((values) => (values && held.every((band) => !Number.isNaN(values[band])) ? values : null));
  // Where most examples have such holes, as in noisy bands with a no-data value of 0, the bands are at fault.
  return whole.filter(Boolean).length >= valid.length / 2 ? whole : [...spectra];
}

/** The pixels' spectra, in their order; null for no-data. Those in one chunk of the file are read together. */
export async function readPixels(scene: Scene, pixels: readonly Pixel[]): Promise<(Float64Array | null)[]> {
  const { info } = scene;
  const good = selectBands(info, undefined);
  const width = Math.min(info.chunk.width, Math.floor(READ_SAMPLES / info.bands));
  const height = Math.min(info.chunk.height, Math.floor(READ_SAMPLES / info.bands / width));
  const cells = new Map<number, number[]>();
  for (const [i, { row, column }] of pixels.entries()) {
    const cell = Math.floor(row / height) * info.width + Math.floor(column / width);
    if (!cells.get(cell)?.push(i)) cells.set(cell, [i]);
  }
  const spectra = new Array<Float64Array | null>(pixels.length);
  for (const [, members] of [...cells].sort(([a], [b]) => a - b)) {
    const window = around(members.map((i) => pixels[i]));
    const block = await scene.read(window);
    for (const i of members) {
      const inBlock = { row: pixels[i].row - window.row, column: pixels[i].column - window.column };
      spectra[i] = spectrumAt(block, inBlock, info, good);
    }
  }
  return dropHoled(spectra, good);
}
