import { fairShare } from "../../common/numbers.js";
import type { Room } from "../../common/room.js";
import type { Globe } from "../../geo/globe.js";
import { BUDGET, fitting, shortened } from "./budget.js";
import { HighPixels } from "./clusters.js";
import type { Draft, TargetData } from "./data.js";
import { factsOf } from "./facts.js";
import type { ReportTarget } from "./input.js";
import { chooseLevels, toLevels } from "./levels.js";
import { PooledScores } from "./peaks.js";
import { foundPlaces, nearMissPlace, smallPlace } from "./places.js";
import { ChipCutter, chipAt, forEachStrip, reductionOf } from "./reduce.js";
import { byTurns } from "./trim.js";

const MOST_NEAR_MISSES = 20;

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
  room: Room,
): Promise<Draft<TargetData>> {
  const { name, score, threshold, totals, minPixels = 1 } = target;
  const reduction = reductionOf(score, BUDGET.scoreCells * allowance.share);
  const pooled = await PooledScores.read(score, reduction, room);
  const found = foundPlaces(target, allowance.places, globe);
  const nearMisses = pooled.peaksUnder(threshold, MOST_NEAR_MISSES).map((peak) => nearMissPlace(peak, globe));

  const levels = chooseLevels(pooled, threshold);
  const chipped = reduction.factor > 1 ? [...byTurns([found]).slice(0, allowance.closeUps), ...nearMisses] : [];
  const cutter = new ChipCutter<Uint8Array>(chipped, (length) => new Uint8Array(length));
  const high = new HighPixels(score.width, room);
  await forEachStrip(score, 0, room, (values, strip) => {
    const stripLevels = toLevels(values, levels, room);
    high.add(values, stripLevels, strip.row);
    cutter.add(stripLevels, strip);
  });
  const clusters = high.cluster(levels.home, minPixels);
  const small = clusters.small.slice(0, MOST_NEAR_MISSES).map((cluster) => smallPlace(cluster, globe));
  chipped.forEach((place, i) => {
    place.chip = chipAt(cutter.chips, i, 1);
  });

  return {
    name,
    isAnomaly: target.source === null,
    threshold,
    minPixels,
    totals,
    how: shortened(target.how),
    facts: fitting(factsOf({ source: target.source, ...target.details }), BUDGET.factBytes * allowance.share),
    levels,
    image: { ...reduction, cells: toLevels(pooled.highest, levels) },
    counts: Array.from(high.counts),
    detectionCounts: clusters.counts,
    places: [...found, ...small, ...nearMisses],
  };
}
