import type { BandStatistics } from "../../compute/kernels/statistics.js";
import type { Grid } from "../../raster/grid.js";
import type { ScoreHistogram } from "../../stages/segment/histogram.js";
import type { Drawing } from "../../stages/write/drawing.js";
import { type Output, writeLayer } from "./output.js";
import { rampStyle } from "./styles.js";

interface Names {
  readonly name: string;
  readonly stem: string;
}

export interface TargetStatistics {
  readonly score: BandStatistics;
  readonly abundance?: BandStatistics;
}

export interface WrittenLayer {
  readonly file: string;
  readonly statistics: BandStatistics;
}

/** It is done with the histogram when it returns its promise. */
export async function writeScore(
  output: Output,
  { name, stem }: Names,
  score: Grid,
  histogram: ScoreHistogram,
): Promise<WrittenLayer> {
  // The lowest nine tenths are clear: a target that covered more than the rest would be the background.
  const style = rampStyle(histogram.quantile(0.9), histogram.max, true);
  const layer = { grids: [score], bands: [{ description: `${name} score` }] };
  const [statistics] = await writeLayer(output, `${stem}.score`, layer, () => style);
  return { file: `${stem}.score.tif`, statistics };
}

/** The grid is discarded once it is written. */
export async function writeAbundance(
  output: Output,
  { name, stem }: Names,
  abundance: Grid,
  drawing?: Drawing,
): Promise<WrittenLayer> {
  const layer = { grids: [abundance], drawing, bands: [{ description: `${name} abundance` }] };
  const [statistics] = await writeLayer(output, `${stem}.abundance`, layer, () => rampStyle(0, 1, true));
  await abundance.discard?.();
  return { file: `${stem}.abundance.tif`, statistics };
}
