import type { Pass } from "../../engine/pass.js";
import type { PanelVisitor, PixelReader } from "../../engine/pixel-reader.js";
import type { WildPixels } from "../../engine/wild-pixels.js";
import { splitWindow } from "../../geo/window.js";
import { ruleRows, type Screened, Screener, type Screening } from "../survey/screening.js";
import { type Layers, LayerWriter } from "./layers.js";
import { type PanelDetector, PanelScorer } from "./panel-scorer.js";
import { type Peak, Peaks } from "./peaks.js";

/** How many values of layers a worker holds before it writes them. */
const STRIP_VALUES = 2 ** 21;

export interface ScorePassSpec {
  readonly detectors: readonly PanelDetector[];
  readonly layers: Layers;
  /** Catch the pixels that the fit should have had among its candidates. */
  readonly screenings: readonly Screening[];
}

export interface ScorePassResult {
  readonly filled: number;
  readonly wild: WildPixels;
  readonly valid: number;
  readonly peaks: readonly Peak[];
  readonly screened: readonly Screened[];
}

/** Scores each tile with the finished model, and writes it into the layers. */
export function scorePass(
  reader: PixelReader,
  { detectors, layers, screenings }: ScorePassSpec,
  worker: number,
): Pass<ScorePassResult> {
  const { backend, shape, reading } = reader;
  const scorer = new PanelScorer(backend, detectors, ruleRows(screenings));
  const writer = new LayerWriter(layers, reading.preprocessing, reading.width);
  const screeners = screenings.map((screening) => new Screener(screening, scorer.bank, shape, worker));
  const peaks = detectors.map(() => new Peaks(detectors.length));
  let valid = 0;
  const score: PanelVisitor = (panel, pixels) => {
    valid += panel.count;
    writer.putPanel(panel, pixels);
    scorer.score(panel, (target, results) => {
      writer.putTarget(target, panel, results);
      peaks[target].add(panel, pixels, results.scores);
    });
  };
  const scoreAndScreen: PanelVisitor = (panel, pixels) => {
    score(panel, pixels);
    for (const screener of screeners) screener.add(panel, pixels);
  };
  return {
    async tile(window) {
      const rows = Math.ceil(STRIP_VALUES / writer.depth / window.width);
      const height = rows > reading.unit.height ? rows - (rows % reading.unit.height) : rows;
      for (const strip of rows >= window.height ? [window] : splitWindow(window, { width: reading.width, height })) {
        writer.begin(strip);
        await reader.read(strip, scoreAndScreen, score);
        writer.end();
      }
    },
    finish: () => ({
      filled: reader.filled,
      wild: reader.wild,
      valid,
      peaks: peaks.flatMap(({ kept }) => kept),
      screened: screeners.map((screener) => screener.finish()),
    }),
    dispose() {
      scorer.dispose();
      for (const screener of screeners) screener.dispose();
    },
  };
}
