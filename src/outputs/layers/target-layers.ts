import { tapped } from "../../engine/grids.js";
import type { BandStatistics } from "../../raster/cog/statistics.js";
import type { Grid } from "../../raster/grid.js";
import { ScoreHistogram } from "../../stages/segment/histogram.js";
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

/** The histogram is taken on the way, which spares the threshold a read of its own. */
export async function writeScore(
  output: Output,
  { name, stem }: Names,
  score: Grid,
): Promise<WrittenLayer & { histogram: ScoreHistogram }> {
  const histogram = new ScoreHistogram();
  const counted = tapped(score, (rows) => histogram.add(rows));
  // The lowest nine tenths are clear: a target that covered more than the rest would be the background.
  const style = (): string => rampStyle(histogram.quantile(0.9), histogram.max, true);
  const [statistics] = await writeLayer(
    output,
    `${stem}.score`,
    counted,
    { bands: [{ description: `${name} score` }] },
    style,
  );
  return { file: `${stem}.score.tif`, statistics, histogram };
}

export async function writeAbundance(output: Output, { name, stem }: Names, abundance: Grid): Promise<WrittenLayer> {
  const options = { bands: [{ description: `${name} abundance` }] };
  const [statistics] = await writeLayer(output, `${stem}.abundance`, abundance, options, () => rampStyle(0, 1, true));
  return { file: `${stem}.abundance.tif`, statistics };
}
