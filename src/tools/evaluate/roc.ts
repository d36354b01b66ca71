import { LevelGatherer, LevelTally } from "./levels.js";

export interface RocFigures {
  /** The chance that a target pixel outscores a background pixel; a tie counts half. */
  readonly auc: number;
  /** The mean, over the target pixels, of the precision at each one's score. */
  readonly averagePrecision: number;
  /** At the best operating point, where TPR - FPR is largest. */
  readonly tpr: number;
  readonly fpr: number;
  /** Halfway between the last score that this point takes and the first that it leaves. */
  readonly threshold: number;
}

export interface Roc extends RocFigures {
  readonly positives: number;
  readonly negatives: number;
  /** Thinned for drawing; the figures come from every point. */
  readonly curve: { readonly fpr: number[]; readonly tpr: number[] };
}

/** Hands each pixel that counts to `visit`, and does the same whenever it is called. No score is NaN. */
export type PixelWalk = (visit: (score: number, isTarget: boolean) => void) => Promise<void>;

const LEVELS_AT_ONCE = 2 ** 21;
const CURVE_STEPS = 500;

/** Walks down the levels, from the highest score to the lowest. */
class RocBuilder {
  private hits: number = 0;
  private alarms: number = 0;
  private pairsWon: number = 0;
  private precisionSum: number = 0;
  private best: { hits: number; alarms: number; threshold: number } | null = null;
  private readonly curve: Roc["curve"] = { fpr: [0], tpr: [0] };

  constructor(
    private readonly positives: number,
    private readonly negatives: number,
  ) {}

  get isComplete(): boolean {
    return this.hits === this.positives;
  }

  add({ levels, targets, ties, between, under }: LevelTally): void {
    const { positives, negatives } = this;
    // Taking nothing is the best that a useless score can do.
    this.best ??= { hits: 0, alarms: 0, threshold: under[levels.length] };
    for (let level = levels.length - 1; level >= 0; level--) {
      this.alarms += between[level];
      const isStep = targets[level] * CURVE_STEPS >= positives;
      this.trace(isStep);
      this.pairsWon += targets[level] * (negatives - this.alarms - ties[level] / 2);
      this.hits += targets[level];
      this.alarms += ties[level];
      this.trace(isStep || this.isComplete);
      this.precisionSum += (targets[level] * this.hits) / (this.hits + this.alarms);
      if ((this.hits - this.best.hits) * negatives > (this.alarms - this.best.alarms) * positives) {
        this.best = { hits: this.hits, alarms: this.alarms, threshold: levels[level] / 2 + under[level] / 2 };
      }
    }
  }

  private trace(isCorner: boolean): void {
    const { fpr, tpr } = this.curve;
    const [x, y] = [this.alarms / this.negatives, this.hits / this.positives];
    if (!isCorner && x <= 1.02 * fpr[fpr.length - 1] && y < tpr[tpr.length - 1] + 1 / CURVE_STEPS) return;
    fpr.push(x);
    tpr.push(y);
  }

  result(): Roc {
    const { positives, negatives, best, curve } = this;
    return {
      auc: this.pairsWon / (positives * negatives),
      averagePrecision: this.precisionSum / positives,
      tpr: (best?.hits ?? 0) / positives,
      fpr: (best?.alarms ?? 0) / negatives,
      threshold: best?.threshold ?? Number.NaN,
      positives,
      negatives,
      curve: { fpr: [...curve.fpr, 1], tpr: [...curve.tpr, 1] },
    };
  }
}

/** Infinite scores keep their rank. */
function bounded(score: number): number {
  return Math.max(-Number.MAX_VALUE, Math.min(Number.MAX_VALUE, score));
}

/** The ROC of scores in memory. Non-zero truth marks a target, and NaN in either array a pixel to leave out. */
export function rocOf(scores: ArrayLike<number>, truth: ArrayLike<number>): Roc {
  const counted = Int32Array.from(scores, (_, i) => i).filter((i) => !Number.isNaN(scores[i] + truth[i]));
  const targets = counted.filter((i) => truth[i] !== 0);
  const gatherer = new LevelGatherer(targets.length, Number.POSITIVE_INFINITY);
  for (const i of targets) gatherer.add(bounded(scores[i]));
  const tally = new LevelTally(gatherer.levels(), Number.POSITIVE_INFINITY);
  for (const i of counted) tally.add(bounded(scores[i]), truth[i] !== 0);
  const builder = new RocBuilder(targets.length, counted.length - targets.length);
  builder.add(tally);
  return builder.result();
}

/** The same ROC in bounded memory: two walks for each `levelsAtOnce` distinct scores that the targets have. */
export async function streamRoc(walk: PixelWalk, levelsAtOnce: number = LEVELS_AT_ONCE): Promise<Roc> {
  let builder: RocBuilder | undefined;
  for (let ceiling = Number.POSITIVE_INFINITY; ; ) {
    const gatherer = new LevelGatherer(levelsAtOnce, ceiling);
    let [positives, negatives] = [0, 0];
    await walk((score, isTarget) => {
      if (isTarget) {
        positives++;
        gatherer.add(bounded(score));
      } else negatives++;
    });
    builder ??= new RocBuilder(positives, negatives);
    const tally = new LevelTally(gatherer.levels(), ceiling);
    if (tally.levels.length === 0 || negatives === 0) return builder.result();
    await walk((score, isTarget) => tally.add(bounded(score), isTarget));
    builder.add(tally);
    if (builder.isComplete) return builder.result();
    ceiling = tally.levels[0];
  }
}
