import type { Pass } from "../../engine/pass.js";
import type { PanelVisitor, PixelReader } from "../../engine/pixel-reader.js";
import { splitWindow } from "../../geo/window.js";
import { ruleRows, type Screened, Screener, type Screening } from "../survey/screening.js";
import { depthOf, type LayerShape, type Layers, writeLayers } from "./layers.js";
import { type PanelDetector, PanelScorer } from "./panel-scorer.js";
import { type ScoredPixels, TileLayers, type TileScorer } from "./tile-scorer.js";

/** How many values of layers a worker holds before it writes them. */
const STRIP_VALUES = 2 ** 21;

export interface ScoreSpec {
  readonly detectors: readonly PanelDetector[];
  readonly layers: Layers<LayerShape>;
  /** Catch the pixels that the fit should have had among its candidates. */
  readonly screenings: readonly Screening[];
}

export interface ScorePassSpec extends ScoreSpec {
  readonly layers: Layers;
}

export interface ScorePassResult extends ScoredPixels {
  readonly screened: readonly Screened[];
}

/** Scores each tile with the finished model. */
export function sceneScorer(reader: PixelReader, spec: ScoreSpec, worker: number): TileScorer<ScorePassResult> {
  const scorer = new PanelScorer(reader.backend, spec.detectors, ruleRows(spec.screenings));
  const layers = new TileLayers(reader, spec.layers);
  const screeners = spec.screenings.map((screening) => new Screener(screening, scorer.bank, reader.shape, worker));
  const score: PanelVisitor = (panel, pixels) => layers.add(scorer, panel, pixels);
  const scoreAndScreen: PanelVisitor = (panel, pixels) => {
    score(panel, pixels);
    for (const screener of screeners) screener.add(panel, pixels);
  };
  return {
    async score(window) {
      const values = layers.begin(window);
      await reader.read(window, scoreAndScreen, score);
      return values;
    },
    finish: () => ({ ...layers.finish(), screened: screeners.map((screener) => screener.finish()) }),
    dispose() {
      scorer.dispose();
      for (const screener of screeners) screener.dispose();
    },
  };
}

/** Writes each tile into the layers in scratch, by strips where the layers are many. */
export function scorePass(reader: PixelReader, spec: ScorePassSpec, worker: number): Pass<ScorePassResult> {
  const scorer = sceneScorer(reader, spec, worker);
  const { unit, width } = reader.reading;
  return {
    ...scorer,
    async tile(window) {
      const rows = Math.ceil(STRIP_VALUES / depthOf(spec.layers) / window.width);
      const height = rows > unit.height ? rows - (rows % unit.height) : rows;
      for (const strip of rows >= window.height ? [window] : splitWindow(window, { width, height })) {
        writeLayers(spec.layers, strip, await scorer.score(strip));
      }
    },
  };
}
