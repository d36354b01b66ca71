import type { Calibration } from "../../demix/detectors/detector.js";
import type { ScoreHistogram } from "./histogram.js";

export interface Threshold {
  /** The mask holds the pixels that score above this. */
  readonly threshold: number;
  /** A sentence or two, for run.json and the report. */
  readonly how: string;
}

/** The background's tail is drawn through the scores that these shares of it exceed. */
const INNER_SHARE = 0.1;
const OUTER_SHARE = 0.02;
/** Of the generalized Pareto tail: that of a typical real scene. */
const SHAPE = 0.2;
/** Where under a tenth of the pixels above a score are sure, they must outnumber the background's ten to one. */
const CLEAR_ODDS = 10;
const STEPS = 64;
/** A common material's mask goes down to this share of its typical score, but holds no more than so many times its share. */
const [FAINTEST, MOST_OF_SHARE] = [0.4, 1.25];

/** The pixels that score no more than `top`, taken to hold no target. */
class Background {
  readonly pixels: number;
  readonly #histogram: ScoreHistogram;
  readonly #inner: number;
  readonly outer: number;

  constructor(histogram: ScoreHistogram, top: number) {
    this.#histogram = histogram;
    this.pixels = histogram.count - histogram.countAbove(top) || histogram.count;
    this.#inner = this.observedLevel(INNER_SHARE);
    this.outer = this.observedLevel(OUTER_SHARE);
  }

  /** The score that this share of the pixels exceed. */
  observedLevel(share: number): number {
    return this.#histogram.quantile(((1 - share) * this.pixels) / this.#histogram.count);
  }

  /** The same from the bulk alone, so that targets in the tail do not move it. */
  predictedLevel(share: number): number {
    return this.outer + this.#scale() * ((OUTER_SHARE / share) ** SHAPE - 1);
  }

  /** How many of the pixels a heavy tail would put above this score. */
  predictedAbove(score: number): number {
    if (score <= this.outer) return this.pixels;
    return this.pixels * OUTER_SHARE * (1 + (score - this.outer) / this.#scale()) ** (-1 / SHAPE);
  }

  #scale(): number {
    return (this.outer - this.#inner) / (1 - (OUTER_SHARE / INNER_SHARE) ** SHAPE);
  }
}

function brief(value: number, digits: number = 4): number {
  return Number(value.toPrecision(digits));
}

/** Pixels far beyond the background's tail are set aside as target, and the rate is counted among the rest. */
function atRate(histogram: ScoreHistogram, sure: number, rate: number): Threshold {
  const bulk = new Background(histogram, sure);
  const beyond = Math.min(bulk.predictedLevel(rate / 10), Math.max(sure, bulk.predictedLevel(rate)));
  const top = Math.max(beyond, Math.min(sure, bulk.predictedLevel(OUTER_SHARE / 10)));
  const background = new Background(histogram, top);
  if (rate * background.pixels < 1) {
    const how = `The scene is too small to count a false-alarm rate of ${rate}, so the background's tail is extrapolated.`;
    return { threshold: top, how };
  }
  const how =
    `A share of ${rate} of the background scores higher. ` +
    `Pixels above ${brief(top)} stand too far out to be counted as background.`;
  return { threshold: background.observedLevel(rate), how };
}

/** The lowest score from `lowest` up to `highest` that more pixels exceed than the background accounts for. */
function firstExcess(histogram: ScoreHistogram, background: Background, lowest: number, highest: number): number {
  const sure = histogram.countAbove(highest);
  for (let step = 0; step < STEPS && lowest < highest; step++) {
    const score = lowest + ((highest - lowest) * step) / STEPS;
    const found = histogram.countAbove(score);
    const odds = sure * CLEAR_ODDS >= found ? 1 : CLEAR_ODDS;
    if (found > odds * background.predictedAbove(score) && found > 0) return score;
  }
  return highest;
}

function fromTarget(histogram: ScoreHistogram, sure: number, caution: number, least: number): Threshold {
  const background = new Background(histogram, Number.POSITIVE_INFINITY);
  const median = histogram.quantile(0.5);
  const lowest = median + caution * Math.sqrt((sure - median) * (background.outer - median));
  const threshold = firstExcess(histogram, background, Math.max(lowest, least), sure);
  const fromSpectra = `By the target's own spectra, a pixel above ${brief(sure)} is more like it than like the background.`;
  if (threshold === sure) return { threshold, how: fromSpectra };
  return {
    threshold,
    how: `${fromSpectra} Down to ${brief(threshold)}, pixels still stand clear of the background.`,
  };
}

/** A common material is itself the tail of the scores, so the threshold comes from how much of it there is. */
function fromShare(histogram: ScoreHistogram, share: number): Threshold {
  const [ground, typical] = [histogram.quantile(0.5), histogram.quantile(1 - share / 2)];
  const threshold = Math.max(histogram.quantile(1 - MOST_OF_SHARE * share), ground + FAINTEST * (typical - ground));
  const how = `The target is common: it covers about ${brief(100 * share, 2)}% of the scene, and its typical pixel scores ${brief(typical)}.`;
  return { threshold, how };
}

function fromScene(histogram: ScoreHistogram): Threshold {
  const background = new Background(histogram, Number.POSITIVE_INFINITY);
  const lowest = background.predictedLevel(2e-3);
  const highest = background.predictedLevel(Math.min(2e-3, 1 / histogram.count));
  const how = "Pixels above it stand clear of the tail that the bulk of the scene's scores predicts.";
  return { threshold: firstExcess(histogram, background, lowest, highest), how };
}

/**
 * Chooses the mask's threshold without truth. A detector that knows its target gives `sure`, a score above which a
 * pixel counts as target however many do. If it also gives `caution`, the threshold may come down as far as
 * that many times the geometric mean of `sure` and the top of the background's bulk, both from the median, but not
 * below `least`.
 */
export function chooseThreshold(
  histogram: ScoreHistogram,
  { sure, caution = Number.POSITIVE_INFINITY, least = Number.NEGATIVE_INFINITY, share }: Calibration,
  { falseAlarmRate }: { falseAlarmRate?: number | undefined } = {},
): Threshold {
  if (histogram.count === 0) return { threshold: 0, how: "No pixel has a score." };
  const common = share === undefined ? null : fromShare(histogram, share);
  if (falseAlarmRate !== undefined) {
    return atRate(histogram, common?.threshold ?? sure ?? Number.POSITIVE_INFINITY, falseAlarmRate);
  }
  const rare = sure === undefined ? fromScene(histogram) : fromTarget(histogram, sure, caution, least);
  return common && common.threshold < rare.threshold ? common : rare;
}
