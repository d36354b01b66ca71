import type { Window } from "../geo/window.js";
import type { Grid, GridAddress } from "../raster/grid.js";
import { withDescriptor } from "../storage/descriptor.js";
import { remove } from "../storage/files.js";
import { readFloats, writeFloats } from "../storage/floats.js";

/** Where tiles are stitched: any thread writes it, in any order. */
export function createScratchGrid(path: string, window: Window, bands: number): GridAddress {
  withDescriptor(path, "write", () => {});
  return { path, window, bands };
}

/** `values` holds `part` of the scene, band after band. */
export function writePart({ path, window, bands }: GridAddress, part: Window, values: Float32Array): void {
  const [lines, length] = part.width === window.width ? [1, part.width * part.height] : [part.height, part.width];
  withDescriptor(path, "update", (file) => {
    for (let band = 0, from = 0; band < bands; band++) {
      const corner = (band * window.height + part.row - window.row) * window.width + part.column - window.column;
      for (let line = 0; line < lines; line++, from += length) {
        writeFloats(file, values.subarray(from, from + length), corner + line * window.width);
      }
    }
  });
}

export function readGrid(address: GridAddress): Grid {
  const { path, bands } = address;
  const { width, height } = address.window;
  async function readRows(band: number, row: number, count: number, spare?: Float32Array): Promise<Float32Array> {
    const values = spare?.subarray(0, count * width) ?? new Float32Array(count * width);
    withDescriptor(path, "read", (file) => {
      if (!readFloats(file, values, (band * height + row) * width)) throw new Error(`${path} has been cut short.`);
    });
    return values;
  }
  return { width, height, bands, readRows, address, discard: () => remove(path) };
}
