// An exact ROC needs only the targets' distinct scores in order (its "levels"), and how many background scores
// tie with each or fall between two. So the background is counted, and never sorted or kept.

/** Finds the highest `most` distinct scores below `ceiling`, in memory for twice that many. */
export class LevelGatherer {
  private readonly kept: Float64Array;
  private length: number = 0;

  constructor(
    private readonly most: number,
    private readonly ceiling: number,
  ) {
    this.kept = new Float64Array(2 * most);
  }

  add(score: number): void {
    if (score >= this.ceiling) return;
    if (this.length === this.kept.length) this.levels();
    this.kept[this.length++] = score;
  }

  /** In rising order. */
  levels(): Float64Array {
    const sorted = this.kept.subarray(0, this.length).sort();
    let distinct = 0;
    for (const score of sorted) if (distinct === 0 || score !== sorted[distinct - 1]) sorted[distinct++] = score;
    this.length = Math.min(distinct, this.most);
    return sorted.copyWithin(0, distinct - this.length, distinct).subarray(0, this.length);
  }
}

/** Counts the scores from the lowest of `levels` up to, but without, `ceiling`. */
export class LevelTally {
  /** At each level. */
  readonly targets: Float64Array;
  readonly ties: Float64Array;
  /** The background between each level and the next one up. */
  readonly between: Float64Array;
  /** The highest score under each level, and last of all under the ceiling. */
  readonly under: Float64Array;

  constructor(
    readonly levels: Float64Array,
    private readonly ceiling: number,
  ) {
    this.targets = new Float64Array(levels.length);
    this.ties = new Float64Array(levels.length);
    this.between = new Float64Array(levels.length);
    this.under = new Float64Array(levels.length + 1).fill(Number.NEGATIVE_INFINITY);
  }

  add(score: number, isTarget: boolean): void {
    if (score >= this.ceiling) return;
    const { levels } = this;
    let above = 0;
    for (let end = score < levels[0] ? 0 : levels.length; above < end; ) {
      const middle = (above + end) >>> 1;
      if (levels[middle] <= score) above = middle + 1;
      else end = middle;
    }
    if (score > this.under[above]) this.under[above] = score;
    if (above === 0) return;
    if (isTarget) this.targets[above - 1]++;
    else if (score === levels[above - 1]) this.ties[above - 1]++;
    else this.between[above - 1]++;
  }
}
