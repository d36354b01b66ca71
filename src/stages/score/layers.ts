import { join } from "node:path";
import type { Matrix } from "../../compute/linalg/matrix.js";
import type { Panel } from "../../compute/panel.js";
import type { Frame } from "../../demix/background/sums.js";
import { createScratchGrid, writePart } from "../../engine/scratch-grid.js";
import type { Window } from "../../geo/window.js";
import type { GridAddress } from "../../raster/grid.js";
import type { SceneInfo } from "../../raster/scene.js";
import type { PanelScores } from "./panel-scorer.js";
import type { Part } from "./scored-scene.js";

export type LayerName = "score" | "abundance" | Part;

type Sensor = Pick<SceneInfo, "bands" | "wavelengths">;

/** All that scoring needs to know of a layer, wherever it is kept. */
export interface LayerShape {
  readonly bands: number;
}

/** For each layer, one window of it, band after band. An array may be longer than that. */
export type LayerValues = ReadonlyMap<LayerShape, Float32Array>;

export interface TargetLayers<Grid extends LayerShape = GridAddress> {
  readonly grids: { readonly score: Grid } & Partial<Record<LayerName, Grid>>;
  /** The target's bands, and on them the spectra that its coefficients multiply. */
  readonly bands: readonly number[];
  readonly spectra: Matrix;
}

/** Where a pass puts what it works out. Plain data. */
export interface Layers<Grid extends LayerShape = GridAddress> {
  readonly targets: readonly TargetLayers<Grid>[];
  readonly colours: Grid;
  /** The scene's bands that stand for red, green and blue. */
  readonly colourBands: readonly number[];
}

export const TRUE_COLOUR_NM: readonly number[] = [640, 550, 460];
const COLOUR_REACH_NM = 60;

function chooseColourBands({ wavelengths }: Sensor, bands: readonly number[]): number[] {
  const apart = (band: number, nm: number): number => Math.abs((wavelengths?.[band] ?? Number.NaN) - nm);
  const nearest = TRUE_COLOUR_NM.map((nm) =>
    bands.reduce((best, band) => (apart(band, nm) < apart(best, nm) ? band : best)),
  );
  if (nearest.every((band, i) => apart(band, TRUE_COLOUR_NM[i]) <= COLOUR_REACH_NM)) return nearest;
  return [0.75, 0.4, 0.1].map((share) => bands[Math.floor(share * bands.length)]);
}

/** The layers of these `names` for each target, and a score in any case. `create` gets a name that is fit for a file. */
export function planLayers<Grid extends LayerShape>(
  info: Sensor,
  frame: Frame,
  targets: readonly Omit<TargetLayers, "grids">[],
  names: readonly LayerName[],
  create: (bands: number, name: string) => Grid,
): Layers<Grid> {
  const gridsFor = (spectra: Matrix, target: number): TargetLayers<Grid>["grids"] => {
    const bands = {
      score: 1,
      abundance: 1,
      coefficients: spectra.rows,
      background: info.bands,
      foreground: info.bands,
    };
    const gridOf = (name: LayerName): Grid => create(bands[name], `${name}-${target}`);
    return { score: gridOf("score"), ...Object.fromEntries(names.map((name) => [name, gridOf(name)])) };
  };
  return {
    targets: targets.map(({ bands, spectra }, i) => ({ bands, spectra, grids: gridsFor(spectra, i) })),
    colours: create(TRUE_COLOUR_NM.length, "colours"),
    colourBands: chooseColourBands(info, frame.bands),
  };
}

/** The layers as files in `folder`. */
export function createLayers(
  folder: string,
  info: Sensor,
  window: Window,
  frame: Frame,
  targets: readonly Omit<TargetLayers, "grids">[],
  names: readonly LayerName[],
): Layers {
  return planLayers(info, frame, targets, names, (bands, name) => createScratchGrid(join(folder, name), window, bands));
}

function gridsOf<Grid extends LayerShape>({ colours, targets }: Layers<Grid>): Grid[] {
  return [colours, ...targets.flatMap((target) => Object.values(target.grids))];
}

/** How many values each pixel has in all the layers. */
export function depthOf(layers: Layers<LayerShape>): number {
  return gridsOf(layers).reduce((sum, grid) => sum + grid.bands, 0);
}

export function writeLayers(layers: Layers, window: Window, values: LayerValues): void {
  for (const grid of gridsOf(layers)) writePart(grid, window, values.get(grid) as Float32Array);
}

/** Where each of the scene's pixels lies in a strip of it. */
function findPlaces(pixels: Float64Array, count: number, sceneWidth: number, strip: Window, places: Int32Array): void {
  const { row: top, column: left, width } = strip;
  for (let i = 0; i < count; i++) {
    const row = Math.floor(pixels[i] / sceneWidth);
    places[i] = (row - top) * width + pixels[i] - row * sceneWidth - left;
  }
}

function scatter(values: Float32Array, places: Int32Array, count: number, offset: number, to: Float32Array): void {
  for (let i = 0; i < count; i++) to[places[i]] = values[i] + offset;
}

/** Holds every layer of one strip of the scene while its panels pass. */
export class LayerWriter {
  private readonly buffers: Map<LayerShape, Float32Array>;
  private readonly rowOfBand: Int32Array;
  private strip: Window = { column: 0, row: 0, width: 0, height: 0 };
  private places: Int32Array = new Int32Array();

  /** Pixels are numbered by `sceneWidth`. */
  constructor(
    private readonly layers: Layers<LayerShape>,
    private readonly frame: Frame,
    private readonly sceneWidth: number,
  ) {
    this.buffers = new Map(gridsOf(layers).map((grid) => [grid, new Float32Array()]));
    this.rowOfBand = new Int32Array(Math.max(...frame.bands) + 1);
    for (const [row, band] of frame.bands.entries()) this.rowOfBand[band] = row;
  }

  begin(strip: Window): LayerValues {
    this.strip = strip;
    for (const [grid, buffer] of this.buffers) {
      const length = grid.bands * strip.width * strip.height;
      this.buffers.set(grid, (buffer.length >= length ? buffer : new Float32Array(length)).fill(Number.NaN, 0, length));
    }
    return this.buffers;
  }

  /** Call for each panel, before `putTarget`. */
  putPanel(panel: Panel, pixels: Float64Array): void {
    const { strip, sceneWidth, layers } = this;
    if (this.places.length < panel.stride) this.places = new Int32Array(panel.stride);
    findPlaces(pixels, panel.count, sceneWidth, strip, this.places);
    for (const [i, band] of layers.colourBands.entries()) this.putBand(layers.colours, i, panel, band);
  }

  putTarget(target: number, panel: Panel, { scores, abundance, coefficients }: PanelScores): void {
    const layers = this.layers.targets[target];
    const { grids } = layers;
    const { count } = panel;
    this.put(grids.score, 0, scores, count);
    if (grids.abundance) this.put(grids.abundance, 0, abundance, count);
    if (grids.coefficients) {
      const { rows, stride, data } = coefficients();
      for (let atom = 0; atom < rows; atom++) this.put(grids.coefficients, atom, data.subarray(atom * stride), count);
    }
    if (grids.background || grids.foreground) this.putSplit(layers, panel, coefficients());
  }

  private plane(grid: LayerShape, band: number): Float32Array {
    return (this.buffers.get(grid) as Float32Array).subarray(band * this.strip.width * this.strip.height);
  }

  private put(grid: LayerShape, band: number, values: Float32Array, count: number, offset: number = 0): void {
    scatter(values, this.places, count, offset, this.plane(grid, band));
  }

  /** One of the scene's bands, in its own units. */
  private putBand(grid: LayerShape, gridBand: number, { data, stride, count }: Panel, band: number): void {
    const row = this.rowOfBand[band];
    this.put(grid, gridBand, data.subarray(row * stride), count, this.frame.centre[row]);
  }

  /** D S and the rest, which add up to the scene. */
  private putSplit({ grids, bands, spectra }: TargetLayers<LayerShape>, panel: Panel, s: Panel): void {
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
