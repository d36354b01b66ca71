import { sampleAt } from "../../compute/block.js";
import { splitWindow, wholeWindow } from "../../geo/window.js";
import type { Scene } from "../../raster/scene.js";
import { classNames } from "../../spectra/examples/class-names.js";

export interface ClassCount {
  readonly value: number;
  readonly name: string | null;
  readonly pixels: number;
}

/** A larger raster is not read through, so that `info` stays quick; one of more values is no classification. */
const MOST_PIXELS = 2 ** 25;
const MOST_CLASSES = 64;

/** The values of a mask or a classification; null for any other raster. */
export async function countClasses({ info, read }: Scene): Promise<ClassCount[] | null> {
  if (info.bands !== 1 || info.width * info.height > MOST_PIXELS) return null;
  const counts = new Map<number, number>();
  for (const window of splitWindow(wholeWindow(info), info.chunk)) {
    const block = await read(window);
    for (let row = 0; row < window.height; row++) {
      for (let column = 0; column < window.width; column++) {
        const value = sampleAt(block, row, column, 0);
        if (Number.isNaN(value) || value === info.nodata) continue;
        if (!Number.isInteger(value) || counts.size > MOST_CLASSES) return null;
        counts.set(value, (counts.get(value) ?? 0) + 1);
      }
    }
  }
  const names = await classNames(info);
  return [...counts]
    .sort(([a], [b]) => a - b)
    .map(([value, pixels]) => ({ value, name: names.find((each) => each.value === value)?.name ?? null, pixels }));
}
