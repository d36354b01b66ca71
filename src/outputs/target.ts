// One target's products.
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { allFinished } from "../common/promises.js";
import { appendRows, tapped } from "../engine/grids.js";
import { placeOnGlobe } from "../geo/globe.js";
import type { RasterClass } from "../raster/cog/options.js";
import type { BandStatistics } from "../raster/cog/statistics.js";
import type { ScoredTarget } from "../stages/score/scored-scene.js";
import { Components } from "../stages/segment/components.js";
import { ScoreHistogram } from "../stages/segment/histogram.js";
import { chooseThreshold, type Threshold } from "../stages/segment/threshold-rule.js";
import { type Output, writeLayer } from "./layers/output.js";
import { type SceneBands, writeParts } from "./layers/parts.js";
import { classColour, classStyle, outlineStyle, rampStyle } from "./layers/styles.js";
import { type DetectionFiles, type DetectionSummary, writeDetections } from "./vectors/write.js";

export const NOTHING_FOUND: RasterClass = { name: "nothing found", colour: [0, 0, 0] };

export interface MaskRule {
  readonly threshold?: number;
  readonly falseAlarmRate?: number;
  readonly minPixels?: number;
}

export interface TargetJob extends Pick<ScoredTarget, "name" | "calibration">, Pick<DetectionFiles, "origin"> {
  /** How its files' names begin. */
  readonly stem: string;
  /** Its place among the targets, from 1. */
  readonly class: number;
  readonly rule: MaskRule;
  /** A file in which to leave the mask for `rawGrid`, if a class layer is to follow. */
  readonly maskCopy: string | null;
}

export type TargetGrids = Pick<ScoredTarget, "score" | "abundance">;

export interface Findings extends Threshold, DetectionSummary {
  /** Names in the staging folder, by kind. */
  readonly files: Readonly<Record<string, string>>;
}

export interface TargetProducts extends Findings {
  readonly statistics: { readonly score: BandStatistics; readonly abundance?: BandStatistics };
}

/** Chooses the threshold, and writes the mask and the detections. */
export async function writeFindings(
  output: Output,
  job: TargetJob,
  { score, abundance }: TargetGrids,
  histogram: ScoreHistogram,
): Promise<Findings> {
  const { name, stem, rule, maskCopy } = job;
  const chosen =
    rule.threshold === undefined
      ? chooseThreshold(histogram, job.calibration, rule)
      : { threshold: rule.threshold, how: "It was given with --threshold." };
  const files = { mask: `${stem}.mask.tif`, detections: `${stem}.detections.geojson`, csv: `${stem}.detections.csv` };
  const colour = classColour(job.class);
  const classes = [NOTHING_FOUND, { name, colour }];
  const components = new Components(score, rule.minPixels ?? 1, join(output.scratch, `components-${job.class}`));
  try {
    await components.find(chosen.threshold, abundance);
    const mask = maskCopy ? tapped(components.mask(), (rows) => appendRows(maskCopy, rows)) : components.mask();
    const options = { type: "uint8", classes, bands: [{ description: `${name} mask` }] } as const;
    await writeLayer(output, `${stem}.mask`, mask, options, () => classStyle(classes));

    const { globe } = await placeOnGlobe(score, output.georeference);
    const paths = {
      target: name,
      origin: job.origin,
      geojson: join(output.staging, files.detections),
      csv: join(output.staging, files.csv),
    };
    const ground = { globe, transform: output.georeference.transform, hasAbundance: abundance !== null };
    const summary = await writeDetections(paths, components, ground, output.signal);
    await writeFile(join(output.staging, `${stem}.detections.qml`), outlineStyle(colour));
    return { ...chosen, ...summary, files };
  } finally {
    components.discard();
  }
}

/** Writes every layer and list of one target. */
export async function writeTarget(
  output: Output,
  job: TargetJob,
  grids: TargetGrids & Pick<ScoredTarget, "parts">,
  scene: SceneBands,
): Promise<TargetProducts> {
  const { name, stem } = job;
  const histogram = new ScoreHistogram();
  const score = tapped(grids.score, (rows) => histogram.add(rows));
  const labelled = (kind: string): { bands: { description: string }[] } => ({
    bands: [{ description: `${name} ${kind}` }],
  });
  // The ramp starts at the median: what scores lower is all background.
  const scoreLayer = writeLayer(output, `${stem}.score`, score, labelled("score"), () =>
    rampStyle(histogram.quantile(0.5), histogram.max),
  );
  const [[scoreStatistics], findings, abundanceStatistics, partFiles] = await allFinished([
    scoreLayer,
    scoreLayer.then(() => writeFindings(output, job, grids, histogram)),
    grids.abundance &&
      writeLayer(output, `${stem}.abundance`, grids.abundance, labelled("abundance"), () => rampStyle(0, 1)),
    writeParts(output, stem, grids.parts, scene),
  ]);
  const abundanceFile: Record<string, string> = grids.abundance ? { abundance: `${stem}.abundance.tif` } : {};
  return {
    ...findings,
    files: { score: `${stem}.score.tif`, ...abundanceFile, ...findings.files, ...partFiles },
    statistics: { score: scoreStatistics, abundance: abundanceStatistics?.[0] },
  };
}
