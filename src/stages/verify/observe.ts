import { setImmediate } from "node:timers/promises";
import type { Watcher } from "../../common/progress.js";
import { kernelBackend } from "../../compute/kernels/backend.js";
import { currentMachine } from "../../compute/kernels/machine.js";
import type { Preprocessing } from "../../compute/kernels/pack.js";
import { fromRows, meanRow } from "../../compute/linalg/matrix.js";
import { positionsIn } from "../../demix/background/sums.js";
import type { Bins } from "../../demix/identify/bins.js";
import type { Observation } from "../../demix/identify/hypotheses.js";
import { readUnit } from "../../engine/budget.js";
import { forKeptPanels } from "../../engine/panel-spool.js";
import { type PanelVisitor, PixelReader } from "../../engine/pixel-reader.js";
import type { Size, Window } from "../../geo/window.js";
import type { Scene, SceneInfo } from "../../raster/scene.js";
import type { Place } from "./places.js";

/** A place among the scene's own pixels, and the bins to see it on. */
export interface Sighting extends Place {
  readonly bins: Bins;
}

/** The least windows that hold the pixels, one in each unit of reading, in an order that inflates nothing twice. */
function windowsOver(pixels: Iterable<number>, info: SceneInfo): Window[] {
  const [unit, storage = unit] = [readUnit(info), info.storage];
  const cellOf = ({ width, height }: Size, row: number, column: number): number =>
    Math.floor(row / height) * info.width + Math.floor(column / width);
  const cells = new Map<number, { left: number; top: number; right: number; bottom: number }>();
  for (const pixel of pixels) {
    const [row, column] = [Math.floor(pixel / info.width), pixel % info.width];
    const { left = column, top = row, right = column, bottom = row } = cells.get(cellOf(unit, row, column)) ?? {};
    const [lows, highs] = [
      { left: Math.min(left, column), top: Math.min(top, row) },
      { right: Math.max(right, column), bottom: Math.max(bottom, row) },
    ];
    cells.set(cellOf(unit, row, column), { ...lows, ...highs });
  }
  const order = (size: Size, a: Window, b: Window): number =>
    cellOf(size, a.row, a.column) - cellOf(size, b.row, b.column);
  return [...cells.values()]
    .map(({ left, top, right, bottom }) => ({
      column: left,
      row: top,
      width: right - left + 1,
      height: bottom - top + 1,
    }))
    .sort((a, b) => order(storage, a, b) || order(unit, a, b));
}

/**
 * Reads all the places in one sweep of the scene, and returns a function that gives each one's observation: null if
 * none of its core holds data.
 */
export async function observe(
  scene: Scene,
  preprocessing: Preprocessing,
  sightings: readonly Sighting[],
  { signal }: Watcher,
): Promise<(index: number) => Observation | null> {
  const rowsOfBins = new Map<Bins, number[][]>();
  const values = sightings.map(({ core, ring, bins }) =>
    new Float32Array((core.length + ring.length) * bins.groups.length).fill(Number.NaN),
  );
  /** For each pixel, in turn a sighting and the pixel's place in it. */
  const wanted = new Map<number, number[]>();
  for (const [index, { core, ring, bins }] of sightings.entries()) {
    if (!rowsOfBins.has(bins))
      rowsOfBins.set(
        bins,
        bins.groups.map((group) => positionsIn(preprocessing, group)),
      );
    for (const [slot, pixel] of [...core, ...ring].entries()) {
      if (!wanted.get(pixel)?.push(index, slot)) wanted.set(pixel, [index, slot]);
    }
  }
  const { centre } = preprocessing;
  const visit: PanelVisitor = ({ data, stride, count }, pixels) => {
    for (let column = 0; column < count; column++) {
      const uses = wanted.get(pixels[column]) ?? [];
      for (let use = 0; use < uses.length; use += 2) {
        const groups = rowsOfBins.get(sightings[uses[use]].bins) as number[][];
        const [to, start] = [values[uses[use]], uses[use + 1] * groups.length];
        for (let bin = 0; bin < groups.length; bin++) {
          const rows = groups[bin];
          let sum = 0;
          for (let i = 0; i < rows.length; i++) sum += data[rows[i] * stride + column] + centre[rows[i]];
          to[start + bin] = sum / rows.length;
        }
      }
    }
  };
  const { info } = scene;
  const reading = { preprocessing, width: info.width, unit: readUnit(info), excluded: null };
  const reader = new PixelReader(forKeptPanels(kernelBackend(currentMachine())), scene, reading);
  for (const window of windowsOver(wanted.keys(), info)) {
    await reader.read(window, visit, visit);
    await setImmediate();
    signal?.throwIfAborted();
  }
  return (index) => {
    const { core, ring, bins } = sightings[index];
    const { length } = bins.groups;
    const rows = (from: number, count: number): Float32Array[] =>
      Array.from({ length: count }, (_, i) =>
        values[index].subarray((from + i) * length, (from + i + 1) * length),
      ).filter(([first]) => !Number.isNaN(first));
    const own = rows(0, core.length);
    return own.length > 0
      ? { spectrum: meanRow(fromRows(own)), around: fromRows(rows(core.length, ring.length), length) }
      : null;
  };
}
