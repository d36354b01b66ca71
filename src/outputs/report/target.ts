import { toBase64 } from "../../common/bytes.js";
import type { Globe } from "../../geo/globe.js";
import { BUDGET, fitting, LONGEST_NAME, shortened } from "./budget.js";
import { type Place, type TargetData, TOP_LEVEL } from "./data.js";
import { factsOf } from "./facts.js";
import type { ReportDetection, ReportTarget } from "./input.js";
import { chooseLevels, toLevels } from "./levels.js";
import { PooledScores } from "./peaks.js";
import { ChipCutter, forEachRow, reductionOf } from "./reduce.js";

const MOST_NEAR_MISSES = 20;

function placeOf({ peakRow, peakColumn, peak, position, ...rest }: ReportDetection): Omit<Place, "chip"> {
  const { mean, bounds, pixels, area, filledPixels } = rest;
  return { row: peakRow, column: peakColumn, peak, position, detection: { mean, bounds, pixels, area, filledPixels } };
}

function tally(levels: Uint8Array, counts: Float64Array): void {
  for (let i = 0; i < levels.length; i++) counts[levels[i]]++;
}

/** What the page shows of one target, within its `share` of the budget. */
export async function describeTarget(target: ReportTarget, share: number, globe: Globe | null): Promise<TargetData> {
  const { name, score, threshold, totals } = target;
  const reduction = reductionOf(score, BUDGET.scoreCells * share);
  const pooled = await PooledScores.read(score, reduction);
  const mostPlaces = Math.floor(BUDGET.places * share);
  const detections = target.detections.slice(0, mostPlaces).map(placeOf);
  const nearMisses = pooled
    .peaksUnder(threshold, Math.min(MOST_NEAR_MISSES, mostPlaces - detections.length))
    .map((peak) => ({ ...peak, position: globe?.place([peak.column + 0.5, peak.row + 0.5]) ?? null, detection: null }));
  const places = [...detections, ...nearMisses];

  const levels = chooseLevels(pooled, threshold);
  const encode = (scores: Float32Array): string => toBase64(toLevels(scores, levels, new Uint8Array(scores.length)));
  const cutter = new ChipCutter(reduction.factor > 1 ? places.slice(0, BUDGET.chips * share) : []);
  const counts = new Float64Array(TOP_LEVEL + 1);
  const line = new Uint8Array(score.width);
  await forEachRow(score, 0, cutter, (values) => tally(toLevels(values, levels, line), counts));

  return {
    name: shortened(name, LONGEST_NAME),
    threshold,
    totals,
    how: shortened(target.how),
    facts: fitting(factsOf({ source: target.source, ...target.details }), BUDGET.factBytes * share),
    levels,
    image: { ...reduction, cells: encode(pooled.highest) },
    counts: [...counts],
    places: places.map((place, i) => ({ ...place, chip: i < cutter.chips.length ? encode(cutter.chips[i]) : null })),
  };
}
