// What takes a tile to its layers, under either solver. `detect` writes them into scratch, and `demixTiles` hands them on.
import type { Panel } from "../../compute/panel.js";
import type { Pass } from "../../engine/pass.js";
import type { PixelReader } from "../../engine/pixel-reader.js";
import type { WildPixels } from "../../engine/wild-pixels.js";
import type { Window } from "../../geo/window.js";
import { type LayerShape, type Layers, type LayerValues, LayerWriter } from "./layers.js";
import type { PanelScorer, PanelScores } from "./panel-scorer.js";
import { type Peak, Peaks } from "./peaks.js";

export interface TileScorer<Result> extends Omit<Pass<Result>, "tile"> {
  /** The values are good until the next call. */
  score(window: Window): Promise<LayerValues>;
}

/** Of all the pixels that one worker scored. */
export interface ScoredPixels {
  readonly valid: number;
  readonly filled: number;
  readonly wild: WildPixels;
  readonly peaks: readonly Peak[];
}

/** Scores a tile's panels into its layers, and keeps count from tile to tile. */
export class TileLayers {
  private valid: number = 0;
  private readonly writer: LayerWriter;
  private readonly peaks: Peaks[];

  constructor(
    private readonly reader: PixelReader,
    layers: Layers<LayerShape>,
  ) {
    this.writer = new LayerWriter(layers, reader.reading.preprocessing, reader.reading.width);
    this.peaks = layers.targets.map(() => new Peaks(layers.targets.length));
  }

  /** The layers of a new tile, which are all no-data until `add` fills them. */
  begin(window: Window): LayerValues {
    return this.writer.begin(window);
  }

  /** `solved` has each target's S, if known. */
  add(scorer: PanelScorer, panel: Panel, pixels: Float64Array, solved?: readonly Panel[]): void {
    const use = (target: number, results: PanelScores): void => {
      this.writer.putTarget(target, panel, results);
      this.peaks[target].add(panel, pixels, results.scores);
    };
    this.valid += panel.count;
    this.writer.putPanel(panel, pixels);
    scorer.score(panel, use, solved);
  }

  finish(): ScoredPixels {
    const { filled, wild } = this.reader;
    return { valid: this.valid, filled, wild, peaks: this.peaks.flatMap(({ kept }) => kept) };
  }
}
