// Scored tiles on a disk, until the last has come and it is known how far they reach.

import { join } from "node:path";
import { InputError } from "../common/errors.js";
import { stripsOf } from "../engine/grids.js";
import { createScratchGrid, writePart } from "../engine/scratch-grid.js";
import type { Window } from "../geo/window.js";
import type { GridAddress } from "../raster/grid.js";
import type { LayerName } from "../stages/score/layers.js";
import { PARTS } from "../stages/score/scored-scene.js";
import { appendTo, withDescriptor } from "../storage/descriptor.js";
import { remove } from "../storage/files.js";
import { readFloats } from "../storage/floats.js";
import { checkWindow, describeWindow, type ScoredTile } from "./tile.js";

const NAMES: readonly LayerName[] = ["score", "abundance", ...PARTS];

export interface SpooledLayer {
  readonly target: string;
  readonly name: LayerName;
  readonly bands: number;
}

function layersOf({ window, layers }: ScoredTile): SpooledLayer[] {
  const which = `stitchLayers: ${describeWindow(window)}`;
  const targets = Object.entries(layers ?? {});
  if (targets.length === 0) throw new InputError(`${which} has no \`layers\`. Put demixTiles before stitchLayers.`);
  return targets.flatMap(([target, given]) => {
    const unknown = Object.keys(given ?? {}).find((name) => !NAMES.some((known) => known === name));
    if (unknown) throw new InputError(`${which} has a layer "${unknown}". The layers are ${NAMES.join(", ")}.`);
    return NAMES.filter((name) => name === "score" || given[name] !== undefined).map((name) => {
      const values = given?.[name];
      const bands = (values?.length ?? 0) / (window.width * window.height);
      const fits = PARTS.some((part) => part === name) ? Number.isInteger(bands) && bands > 0 : bands === 1;
      if (values instanceof Float32Array && fits) return { target, name, bands };
      throw new InputError(`${which} needs the ${name} of ${target} as a Float32Array with a value for each pixel.`);
    });
  });
}

export class TileSpool {
  readonly windows: Window[] = [];
  private layers: SpooledLayer[] = [];

  constructor(private readonly folder: string) {}

  add(tile: ScoredTile): void {
    const { column, row, width, height } = checkWindow("stitchLayers", tile);
    const layers = layersOf(tile);
    if (this.windows.length === 0) this.layers = layers;
    if (JSON.stringify(layers) !== JSON.stringify(this.layers)) {
      throw new InputError(
        `stitchLayers: ${describeWindow(tile.window)} has other layers than the first. Give all the same.`,
      );
    }
    this.windows.push({ column, row, width, height });
    for (const [i, { target, name }] of layers.entries())
      appendTo(this.pathOf(i), tile.layers[target][name] as Float32Array);
  }

  /** Each layer over `region`: no-data where no tile fell, and the later where two did. The spool is used up. */
  async stitch(region: Window, signal: AbortSignal): Promise<(SpooledLayer & { grid: GridAddress })[]> {
    const stitched = [];
    for (const [i, layer] of this.layers.entries()) {
      signal.throwIfAborted();
      const grid = createScratchGrid(join(this.folder, `layer-${i}`), region, layer.bands);
      for (const { width, height } of stripsOf({ ...region, height: layer.bands * region.height }))
        appendTo(grid.path, new Float32Array(width * height).fill(Number.NaN));
      withDescriptor(this.pathOf(i), "read", (file) => {
        let position = 0;
        for (const window of this.windows) {
          const values = new Float32Array(layer.bands * window.width * window.height);
          if (!readFloats(file, values, position)) throw new Error(`${this.pathOf(i)} has been cut short.`);
          writePart(grid, window, values);
          position += values.length;
        }
      });
      await remove(this.pathOf(i));
      stitched.push({ ...layer, grid });
    }
    return stitched;
  }

  private pathOf(layer: number): string {
    return join(this.folder, `tiles-${layer}`);
  }
}
