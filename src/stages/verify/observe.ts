import { setImmediate } from "node:timers/promises";
import type { Watcher } from "../../common/progress.js";
import type { Block } from "../../compute/block.js";
import { Binner, centreRows } from "../../compute/kernels/cloud.js";
import { currentMachine } from "../../compute/kernels/machine.js";
import { Packer, type Preprocessing, VERDICT } from "../../compute/kernels/pack.js";
import type { Matrix } from "../../compute/linalg/matrix.js";
import { zeros } from "../../compute/linalg/matrix.js";
import type { Panel } from "../../compute/panel.js";
import { createPanel } from "../../compute/panel.js";
import type { Bins } from "../../demix/identify/bins.js";
import type { Observation } from "../../demix/identify/hypotheses.js";
import { readUnit } from "../../engine/budget.js";
import { judgePixel } from "../../engine/wild-pixels.js";
import type { Size, Window } from "../../geo/window.js";
import type { Scene, SceneInfo } from "../../raster/scene.js";
import { MOST, type Place } from "./places.js";

/** A place among the scene's own pixels, and the bins to see it on. */
export interface Sighting extends Place {
  readonly bins: Bins;
}

/** Pixels of one sighting that lie in one window, ascending. */
interface Part {
  readonly sighting: number;
  readonly kind: keyof Place;
  readonly pixels: number[];
}

/** One window to read, and what is wanted of it. */
interface Visit {
  readonly window: Window;
  readonly parts: readonly Part[];
}

function windowOver(parts: readonly Part[], width: number): Window {
  let left = width;
  let top = Math.floor(parts[0].pixels[0] / width);
  let right = 0;
  let bottom = 0;
  for (const { pixels } of parts) {
    top = Math.min(top, Math.floor(pixels[0] / width));
    bottom = Math.max(bottom, Math.floor(pixels[pixels.length - 1] / width));
    for (const pixel of pixels) {
      left = Math.min(left, pixel % width);
      right = Math.max(right, pixel % width);
    }
  }
  return { column: left, row: top, width: right - left + 1, height: bottom - top + 1 };
}

/** The least windows that hold the places, one in each unit of reading, in an order that inflates nothing twice. */
function visitsTo(places: readonly Place[], info: SceneInfo): Visit[] {
  const [unit, storage = unit] = [readUnit(info), info.storage];
  const cellOf = ({ width, height }: Size, row: number, column: number): number =>
    Math.floor(row / height) * info.width + Math.floor(column / width);
  const cells = new Map<number, Part[]>();
  function share(sighting: number, kind: keyof Place): void {
    for (const pixel of places[sighting][kind].toSorted((a, b) => a - b)) {
      const cell = cellOf(unit, Math.floor(pixel / info.width), pixel % info.width);
      const parts = cells.get(cell);
      const last = parts?.at(-1);
      if (last?.sighting === sighting && last.kind === kind) last.pixels.push(pixel);
      else if (parts) parts.push({ sighting, kind, pixels: [pixel] });
      else cells.set(cell, [{ sighting, kind, pixels: [pixel] }]);
    }
  }
  for (let sighting = 0; sighting < places.length; sighting++) {
    share(sighting, "core");
    share(sighting, "ring");
  }
  const order = (size: Size, { window: a }: Visit, { window: b }: Visit): number =>
    cellOf(size, a.row, a.column) - cellOf(size, b.row, b.column);
  return [...cells.values()]
    .map((parts) => ({ window: windowOver(parts, info.width), parts }))
    .sort((a, b) => order(storage, a, b) || order(unit, a, b));
}

/** Packs a few chosen pixels of a window as a run reads them: without those that hold no data, and with wild values mended. */
class Picker {
  private readonly packer: Packer;
  private readonly panel: Panel;

  constructor(
    private readonly preprocessing: Preprocessing,
    private readonly width: number,
  ) {
    this.packer = new Packer(currentMachine(), preprocessing);
    this.panel = createPanel(preprocessing.bands.length + 1, Math.max(MOST.core, MOST.ring));
  }

  begin(block: Block): void {
    this.packer.begin(block);
  }

  /** The panel is reused. */
  pick(block: Block, window: Window, pixels: readonly number[]): Panel {
    const { packer, panel, width } = this;
    if (pixels.length > panel.stride) throw new RangeError(`A place cannot have ${pixels.length} pixels.`);
    panel.count = 0;
    for (let from = 0, to = 1; from < pixels.length; from = to++) {
      while (pixels[to] === pixels[to - 1] + 1 && pixels[to] % width > 0) to++;
      const row = Math.floor(pixels[from] / width) - window.row;
      const column = (pixels[from] % width) - window.column;
      packer.append(block, row, column, to - from, panel);
      for (let at = 0; at < to - from; at++) {
        if (packer.verdicts[at] !== VERDICT.wild) continue;
        const values = packer.spectrumAt(block, row, column + at);
        if (judgePixel(values, this.preprocessing).fate !== "dropped") packer.appendSpectrum(values, panel);
      }
    }
    return panel;
  }
}

/** The binned pixels of a sighting that have been read so far. */
class Gathering {
  private readonly rows: Record<keyof Place, Matrix>;
  private readonly held: Record<keyof Place, number> = { core: 0, ring: 0 };
  private unread: number;

  constructor(
    { core, ring, bins }: Sighting,
    private readonly binner: Binner,
  ) {
    this.rows = { core: zeros(core.length, bins.groups.length), ring: zeros(ring.length, bins.groups.length) };
    this.unread = core.length + ring.length;
  }

  /** True once it has had all its parts. */
  add({ kind, pixels }: Part, panel: Panel): boolean {
    this.held[kind] = this.binner.bin(panel, 1, this.rows[kind], this.held[kind]);
    this.unread -= pixels.length;
    return this.unread === 0;
  }

  /** Null if none of its core holds data. */
  observation(): Observation | null {
    return this.held.core > 0 ? { spectrum: centreRows(this.filled("core")), around: this.filled("ring") } : null;
  }

  private filled(kind: keyof Place): Matrix {
    const { columns, data } = this.rows[kind];
    return { rows: this.held[kind], columns, data: data.subarray(0, this.held[kind] * columns) };
  }
}

/**
 * Reads all the places in one sweep of the scene. `see` gets each one's observation as soon as it is whole, so that few
 * are held at once; it gets none for a place whose core holds no data.
 */
export async function observe(
  scene: Scene,
  preprocessing: Preprocessing,
  sightings: readonly Sighting[],
  { signal }: Watcher,
  see: (index: number, observation: Observation) => void,
): Promise<void> {
  const picker = new Picker(preprocessing, scene.info.width);
  const allBins = [...new Set(sightings.map(({ bins }) => bins))];
  const binners = new Map(allBins.map((bins) => [bins, new Binner(bins.groups, preprocessing)]));
  const open = new Map<number, Gathering>();
  function take({ window, parts }: Visit, block: Block): void {
    picker.begin(block);
    for (const part of parts) {
      const sighting = sightings[part.sighting];
      const gathering = open.get(part.sighting) ?? new Gathering(sighting, binners.get(sighting.bins) as Binner);
      open.set(part.sighting, gathering);
      if (!gathering.add(part, picker.pick(block, window, part.pixels))) continue;
      open.delete(part.sighting);
      const observation = gathering.observation();
      if (observation) see(part.sighting, observation);
    }
  }
  for (const visit of visitsTo(sightings, scene.info)) {
    take(visit, await scene.read(visit.window));
    await setImmediate();
    signal?.throwIfAborted();
  }
}
