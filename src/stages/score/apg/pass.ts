import { setImmediate } from "node:timers/promises";
import { roundUp } from "../../../common/numbers.js";
import { Arena } from "../../../compute/kernels/arena.js";
import { iterateValues } from "../../../compute/kernels/panel-iterates.js";
import type { Panel } from "../../../compute/panel.js";
import { countOf } from "../../../demix/background/sums.js";
import type { DemixingDetector } from "../../../demix/detectors/detector.js";
import { BandMapping } from "../../../engine/band-mapping.js";
import type { Pass } from "../../../engine/pass.js";
import type { PanelVisitor, PixelReader } from "../../../engine/pixel-reader.js";
import { createStopFlag, type StopFlag, throwIfStopped } from "../../../engine/stop-flag.js";
import type { Window } from "../../../geo/window.js";
import { buildModel, type ModelInputs } from "../../fit/model.js";
import { type LayerShape, type Layers, writeLayers } from "../layers.js";
import { PanelScorer } from "../panel-scorer.js";
import { type ScoredPixels, TileLayers, type TileScorer } from "../tile-scorer.js";
import { type DemixedTile, type Tally, type TileSettings, TileTarget } from "./tile-target.js";

export interface ApgSpec {
  readonly model: ModelInputs;
  readonly settings: TileSettings;
  /** The scene's, for each target. */
  readonly lambdas: readonly number[];
  readonly layers: Layers<LayerShape>;
  /** Shared with the main thread. Each worker keeps in its place how many pixels it has done, as far as it can tell. */
  readonly progress: Float64Array;
  readonly stop: StopFlag;
}

export interface ApgPassSpec extends ApgSpec {
  readonly layers: Layers;
  /** Tiles are counted from here, so that a window of the scene is not cut into slivers. */
  readonly corner: Pick<Window, "column" | "row">;
}

export interface ApgResult extends ScoredPixels {
  readonly tallies: readonly Tally[];
  /** Of the tiles that have a valid pixel: how many there were, and how many had no more pixels than bands. */
  readonly tiles: number;
  readonly thinTiles: number;
}

/** A panel, and the number in the scene of each of its pixels. */
type Placed = Parameters<PanelVisitor>;

export function sharedControls(workers: number): Pick<ApgSpec, "progress" | "stop"> {
  return {
    progress: new Float64Array(new SharedArrayBuffer(8 * workers)),
    stop: createStopFlag(),
  };
}

/** What a tile takes of the arena for each pixel: the pixel, every target's S, and one target's iterates. */
export function tileValues(bands: number, { targets }: Layers<LayerShape>): number {
  const atoms = targets.map(({ spectra }) => spectra.rows);
  return bands + 1 + atoms.reduce((sum, count) => sum + count) + iterateValues(bands, Math.max(...atoms));
}

/** The pixels that make the tile's background, and those too bright to. */
async function holdTile(reader: PixelReader, window: Window, arena: Arena): Promise<[Placed[], Placed[]]> {
  const [ordinary, bright]: Placed[][] = [[], []];
  await reader.read(
    window,
    (panel, pixels) => ordinary.push([arena.copy(panel), pixels.slice()]),
    (panel, pixels) => bright.push([{ ...panel, data: panel.data.slice() }, pixels.slice()]),
  );
  // A tile that is bright all over has no other background.
  return ordinary.length > 0 ? [ordinary, bright] : [bright, []];
}

/** Demixes each tile on its own by Algorithm 1, and scores it in the W of its own residual. */
export function apgScorer(reader: PixelReader, spec: ApgSpec, worker: number): TileScorer<ApgResult> {
  const { model, lambdas, progress, stop } = spec;
  const { backend, reading } = reader;
  const bands = reading.preprocessing.bands.length;
  const arena = new Arena(0);
  const layers = new TileLayers(reader, spec.layers);
  const targets = (buildModel(model).detectors as DemixingDetector[]).map((detector, i) => {
    const mapping = new BandMapping(reading.preprocessing, model.targets[i].bands, detector.problem.origin);
    return new TileTarget(backend, detector, mapping, spec.settings);
  });
  const counts = { tiles: 0, thinTiles: 0 };

  /** `area` is the tile's, in the units of `progress`. */
  async function demix(panels: Panel[], area: number): Promise<DemixedTile[]> {
    const valid = panels.reduce((sum, panel) => sum + panel.count, 0);
    const before = progress[worker];
    const demixed: DemixedTile[] = [];
    for (const [i, target] of targets.entries()) {
      // W grows as the root of the number of pixels, so this makes the same pixels active as the scene's lambda does.
      const lambda = lambdas[i] * Math.sqrt(countOf(model.sums) / valid);
      const onIteration = async (fraction: number): Promise<void> => {
        progress[worker] = before + ((i + fraction) * area) / targets.length;
        await setImmediate();
        throwIfStopped(stop);
      };
      demixed.push(await target.demix(panels, lambda, arena, onIteration));
    }
    counts.tiles++;
    counts.thinTiles += Number(valid <= bands);
    return demixed;
  }

  return {
    async score(window) {
      const [area, before] = [window.width * window.height, progress[worker]];
      arena.reset(tileValues(bands, spec.layers) * roundUp(area, backend.panelPixels));
      const [ordinary, bright] = await holdTile(reader, window, arena);
      const values = layers.begin(window);
      if (ordinary.length > 0) {
        const demixed = await demix(
          ordinary.map(([panel]) => panel),
          area,
        );
        const scorer = new PanelScorer(
          backend,
          demixed.map(({ detector }) => detector),
        );
        for (const [p, placed] of ordinary.entries()) {
          const solved = demixed.map(({ coefficients }) => coefficients[p]);
          layers.add(scorer, ...placed, solved);
        }
        for (const placed of bright) layers.add(scorer, ...placed);
        scorer.dispose();
      }
      progress[worker] = before + area;
      return values;
    },
    finish: () => ({ ...layers.finish(), ...counts, tallies: targets.map(({ tally }) => tally) }),
    dispose() {},
  };
}

/** Writes each tile into the layers in scratch. */
export function apgPass(reader: PixelReader, spec: ApgPassSpec, worker: number): Pass<ApgResult> {
  const scorer = apgScorer(reader, spec, worker);
  const { layers, corner } = spec;
  return {
    ...scorer,
    async tile(part) {
      const window = { ...part, column: part.column + corner.column, row: part.row + corner.row };
      writeLayers(layers, window, await scorer.score(window));
    },
  };
}
