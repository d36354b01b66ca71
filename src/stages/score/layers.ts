import { join } from "node:path";
import type { Matrix } from "../../compute/linalg/matrix.js";
import type { Panel } from "../../compute/panel.js";
import type { Frame } from "../../demix/background/sums.js";
import { createScratchGrid, type ScratchGrid, writePart } from "../../engine/scratch-grid.js";
import type { Window } from "../../geo/window.js";
import type { SceneInfo } from "../../raster/scene.js";
import type { PanelScores } from "./panel-scorer.js";
import type { Part } from "./scored-scene.js";

export type LayerName = "score" | "abundance" | Part;

export interface TargetLayers {
  readonly grids: { readonly score: ScratchGrid } & Partial<Record<LayerName, ScratchGrid>>;
  /** The target's bands, and on them the spectra that its coefficients multiply. */
  readonly bands: readonly number[];
  readonly spectra: Matrix;
}

/** Where a pass puts what it works out. Plain data. */
export interface Layers {
  readonly targets: readonly TargetLayers[];
  readonly colours: ScratchGrid;
  /** The scene's bands that stand for red, green and blue. */
  readonly colourBands: readonly number[];
}

export const TRUE_COLOUR_NM: readonly number[] = [640, 550, 460];
const COLOUR_REACH_NM = 60;

function chooseColourBands({ wavelengths }: SceneInfo, bands: readonly number[]): number[] {
  const apart = (band: number, nm: number): number => Math.abs((wavelengths?.[band] ?? Number.NaN) - nm);
  const nearest = TRUE_COLOUR_NM.map((nm) =>
    bands.reduce((best, band) => (apart(band, nm) < apart(best, nm) ? band : best)),
  );
  if (nearest.every((band, i) => apart(band, TRUE_COLOUR_NM[i]) <= COLOUR_REACH_NM)) return nearest;
  return [0.75, 0.4, 0.1].map((share) => bands[Math.floor(share * bands.length)]);
}

export function createLayers(
  folder: string,
  info: SceneInfo,
  window: Window,
  frame: Frame,
  targets: readonly Omit<TargetLayers, "grids">[],
  names: readonly LayerName[],
): Layers {
  const gridsOf = (spectra: Matrix, target: number): TargetLayers["grids"] => {
    const bands = {
      score: 1,
      abundance: 1,
      coefficients: spectra.rows,
      background: info.bands,
      foreground: info.bands,
    };
    const create = (name: LayerName): ScratchGrid =>
      createScratchGrid(join(folder, `${name}-${target}`), window, bands[name]);
    return { ...Object.fromEntries(names.map((name) => [name, create(name)])), score: create("score") };
  };
  return {
    targets: targets.map(({ bands, spectra }, i) => ({ bands, spectra, grids: gridsOf(spectra, i) })),
    colours: createScratchGrid(join(folder, "colours"), window, TRUE_COLOUR_NM.length),
    colourBands: chooseColourBands(info, frame.bands),
  };
}

/** Holds every layer of one strip of the scene while its panels pass, and then writes them. */
export class LayerWriter {
  /** How many values each pixel has in all the layers. */
  readonly depth: number;
  private readonly buffers: Map<ScratchGrid, Float32Array>;
  private readonly rowOfBand: Int32Array;
  private strip: Window = { column: 0, row: 0, width: 0, height: 0 };
  private places: Int32Array = new Int32Array();

  /** Pixels are numbered by `sceneWidth`. */
  constructor(
    private readonly layers: Layers,
    private readonly frame: Frame,
    private readonly sceneWidth: number,
  ) {
    const grids = [layers.colours, ...layers.targets.flatMap((target) => Object.values(target.grids))];
    this.buffers = new Map(grids.map((grid) => [grid, new Float32Array()]));
    this.depth = grids.reduce((sum, grid) => sum + grid.bands, 0);
    this.rowOfBand = new Int32Array(Math.max(...frame.bands) + 1);
    for (const [row, band] of frame.bands.entries()) this.rowOfBand[band] = row;
  }

  begin(strip: Window): void {
    this.strip = strip;
    for (const [grid, buffer] of this.buffers) {
      const length = grid.bands * strip.width * strip.height;
      this.buffers.set(grid, (buffer.length >= length ? buffer : new Float32Array(length)).fill(Number.NaN, 0, length));
    }
  }

  /** Call for each panel, before `putTarget`. */
  putPanel(panel: Panel, pixels: Float64Array): void {
    const { strip, sceneWidth, layers } = this;
    if (this.places.length < panel.stride) this.places = new Int32Array(panel.stride);
    for (let i = 0; i < panel.count; i++) {
      const row = Math.floor(pixels[i] / sceneWidth);
      this.places[i] = (row - strip.row) * strip.width + pixels[i] - row * sceneWidth - strip.column;
    }
    for (const [i, band] of layers.colourBands.entries()) this.putBand(layers.colours, i, panel, band);
  }

  putTarget(target: number, panel: Panel, { scores, abundance, coefficients }: PanelScores): void {
    const layers = this.layers.targets[target];
    const { grids } = layers;
    const { count } = panel;
    this.put(grids.score, 0, scores, count);
    if (grids.abundance) {
      const [to, { places }] = [this.plane(grids.abundance, 0), this];
      for (let i = 0; i < count; i++) to[places[i]] = Math.min(1, Math.max(0, abundance[i]));
    }
    if (grids.coefficients) {
      const { rows, stride, data } = coefficients();
      for (let atom = 0; atom < rows; atom++) this.put(grids.coefficients, atom, data.subarray(atom * stride), count);
    }
    if (grids.background || grids.foreground) this.putSplit(layers, panel, coefficients());
  }

  end(): void {
    for (const [grid, buffer] of this.buffers) writePart(grid, this.strip, buffer);
  }

  private plane(grid: ScratchGrid, band: number): Float32Array {
    return (this.buffers.get(grid) as Float32Array).subarray(band * this.strip.width * this.strip.height);
  }

  private put(grid: ScratchGrid, band: number, values: Float32Array, count: number, offset: number = 0): void {
    const [to, { places }] = [this.plane(grid, band), this];
    for (let i = 0; i < count; i++) to[places[i]] = values[i] + offset;
  }

  /** One of the scene's bands, in its own units. */
  private putBand(grid: ScratchGrid, gridBand: number, { data, stride, count }: Panel, band: number): void {
    const row = this.rowOfBand[band];
    this.put(grid, gridBand, data.subarray(row * stride), count, this.frame.centre[row]);
  }

  /** D S and the rest, which add up to the scene. */
  private putSplit({ grids, bands, spectra }: TargetLayers, panel: Panel, s: Panel): void {
    const atoms = [...Array(s.rows).keys()];
    const active = [...Array(s.count).keys()].filter((i) => atoms.some((atom) => s.data[atom * s.stride + i] !== 0));
    const foreground = new Float32Array(panel.count);
    for (const [column, band] of bands.entries()) {
      for (const i of active) {
        let value = 0;
        for (let atom = 0; atom < s.rows; atom++)
          value += spectra.data[atom * spectra.columns + column] * s.data[atom * s.stride + i];
        foreground[i] = value;
      }
      if (grids.foreground) this.put(grids.foreground, band, foreground, panel.count);
      if (!grids.background) continue;
      this.putBand(grids.background, band, panel, band);
      const background = this.plane(grids.background, band);
      for (const i of active) background[this.places[i]] -= foreground[i];
    }
  }
}
