import { toBase64 } from "../../common/bytes.js";
import { fairShare } from "../../common/numbers.js";
import type { Globe } from "../../geo/globe.js";
import { BUDGET, fitting, shortened } from "./budget.js";
import { HighPixels, MOST_COUNTED_PIXELS } from "./clusters.js";
import type { Levels } from "./data.js";
import { type TargetData, TOP_LEVEL } from "./data.js";
import { factsOf } from "./facts.js";
import type { ReportTarget } from "./input.js";
import { chooseLevels, toLevels } from "./levels.js";
import { PooledScores } from "./peaks.js";
import { foundPlaces, nearMissPlace, smallPlace } from "./places.js";
import { ChipCutter, forEachRow, reductionOf, roughQuantiles } from "./reduce.js";
import { byTurns } from "./trim.js";

const MOST_NEAR_MISSES = 20;

function tally(levels: Uint8Array, counts: Float64Array): void {
  for (let i = 0; i < levels.length; i++) counts[levels[i]]++;
}

/** A level under which there are too many pixels to count: about half as many again of the cells reach it. */
function countingFloor({ highest }: PooledScores, levels: Levels): number {
  const share = 1 - (1.5 * MOST_COUNTED_PIXELS) / highest.length;
  if (share <= 0) return 0;
  const [level] = toLevels(Float32Array.from(roughQuantiles(highest, [share])), levels, new Uint8Array(1));
  return Math.max(0, Math.min(levels.home, level - 1));
}

/** What one target may take of the budget. */
export interface Allowance {
  /** Its share of what is divided evenly. */
  readonly share: number;
  /** Of its detections, and again of its rejected places. */
  readonly places: number;
  readonly closeUps: number;
}

export function allowanceOf(targets: readonly ReportTarget[]): Allowance {
  const lengths = targets.map(({ detections, rejected }) => [detections.length, rejected.length]);
  const sums = lengths.map(([listed, rejected]) => listed + rejected);
  const [places, closeUps] = [fairShare(lengths.flat(), BUDGET.places), fairShare(sums, BUDGET.closeUps)];
  return { share: 1 / targets.length, places, closeUps };
}

/** What the page shows of one target. */
export async function describeTarget(
  target: ReportTarget,
  allowance: Allowance,
  globe: Globe | null,
): Promise<TargetData> {
  const { name, score, threshold, totals, minPixels = 1 } = target;
  const reduction = reductionOf(score, BUDGET.scoreCells * allowance.share);
  const pooled = await PooledScores.read(score, reduction);
  const found = foundPlaces(target, allowance.places, globe);
  const nearMisses = pooled.peaksUnder(threshold, MOST_NEAR_MISSES).map((peak) => nearMissPlace(peak, globe));

  const levels = chooseLevels(pooled, threshold);
  const encode = (scores: Float32Array): string => toBase64(toLevels(scores, levels, new Uint8Array(scores.length)));
  const chipped = reduction.factor > 1 ? [...byTurns([found]).slice(0, allowance.closeUps), ...nearMisses] : [];
  const cutter = new ChipCutter(chipped);
  const counts = new Float64Array(TOP_LEVEL + 1);
  const high = new HighPixels(score.width, countingFloor(pooled, levels));
  const line = new Uint8Array(score.width);
  await forEachRow(score, 0, cutter, (values, row) => {
    tally(toLevels(values, levels, line), counts);
    high.add(values, line, row);
  });
  const clusters = high.cluster(levels.home, minPixels);
  const small = clusters.small.slice(0, MOST_NEAR_MISSES).map((cluster) => smallPlace(cluster, globe));
  const chips = new Map(chipped.map((place, i) => [place, encode(cutter.chips[i])]));

  return {
    name,
    isAnomaly: target.source === null,
    threshold,
    minPixels,
    totals,
    how: shortened(target.how),
    facts: fitting(factsOf({ source: target.source, ...target.details }), BUDGET.factBytes * allowance.share),
    levels,
    image: { ...reduction, cells: encode(pooled.highest) },
    counts: [...counts],
    detectionCounts: clusters.counts,
    places: [...found, ...small, ...nearMisses].map((place) => ({ ...place, chip: chips.get(place) ?? null })),
  };
}
