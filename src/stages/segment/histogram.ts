import { Room } from "../../common/room.js";
import { currentMachine } from "../../compute/kernels/machine.js";
import { RunningStatistics } from "../../compute/kernels/statistics.js";
import { stripsOf } from "../../engine/grids.js";
import type { Grid } from "../../raster/grid.js";

// A bin is the top bits of a float32, so it is a thousandth of its value wide at any magnitude, and no range has
// to be known beforehand. Cosines crowd below 1, so that stretch is first spread out like the one around 0.
const DROPPED_BITS = 13;
const BINS = 2 ** (32 - DROPPED_BITS);
const ABOVE_ONE = 2 ** 23;

const float = new Float32Array(1);
const bits = new Int32Array(float.buffer);

/** `bin_of` in c/scores.c does the same to every pixel. Adding 0 gives both zeros one bin. */
function binOf(score: number): number {
  float[0] = score <= 0.5 ? score + 0 : score < 1 ? 0.25 / (1 - score) : Math.min(score * ABOVE_ONE, 2 ** 127);
  return (bits[0] ^ ((bits[0] >> 31) | (1 << 31))) >>> DROPPED_BITS;
}

function lowerEdge(bin: number): number {
  const key = bin << DROPPED_BITS;
  bits[0] = key < 0 ? key ^ (1 << 31) : ~key;
  const spread = float[0];
  if (spread <= 0.5) return spread;
  return spread < ABOVE_ONE ? 1 - 0.25 / spread : spread / ABOVE_ONE;
}

/** The distribution of any detector's scores, in fixed memory. The order in which they come makes no difference. */
export class ScoreHistogram {
  /** Of the finite scores: the others are left out. */
  count: number = 0;
  min: number = Number.NaN;
  max: number = Number.NaN;
  readonly #statistics = new RunningStatistics();
  readonly #counts: Float64Array;
  #isSummed: boolean = false;

  /** It is good until the next histogram in that room. */
  constructor(room: Room = new Room()) {
    this.#counts = room.take("histogram", Float64Array, BINS).fill(0);
  }

  static async of(score: Grid, room: Room): Promise<ScoreHistogram> {
    const histogram = new ScoreHistogram(room);
    for (const { row, width, height } of stripsOf(score))
      histogram.add(await score.readRows(0, row, height, room.take("scores", Float32Array, width * height)));
    return histogram;
  }

  /** All scores are added before anything is asked. */
  add(scores: Float32Array): void {
    if (this.#isSummed) throw new Error("The histogram is closed.");
    currentMachine().kernels.count_scores(scores, scores.length, this.#counts);
    this.#statistics.add(scores);
    ({ count: this.count, minimum: this.min, maximum: this.max } = this.#statistics.result());
  }

  /** The score that this share of the scores lie below. NaN if there are none. */
  quantile(share: number): number {
    const above = Math.max(0, 1 - share) * this.count;
    if (!(above < this.count)) return this.min;
    const from = this.#countsFrom();
    let bin = binOf(this.min);
    for (let past = binOf(this.max) + 1; past - bin > 1; ) {
      const middle = (bin + past) >> 1;
      if (from[middle] > above) bin = middle;
      else past = middle;
    }
    const [low, high] = this.#edges(bin);
    return high - ((high - low) * (above - from[bin + 1])) / (from[bin] - from[bin + 1]);
  }

  /** How many scores are above this one, taking those in its bin to be evenly spread. */
  countAbove(score: number): number {
    if (!(score < this.max)) return 0;
    if (score < this.min) return this.count;
    const [from, own] = [this.#countsFrom(), binOf(score)];
    const [low, high] = this.#edges(own);
    const share = high > score ? Math.min(1, (high - score) / (high - low)) : 0;
    return from[own + 1] + share * (from[own] - from[own + 1]);
  }

  /** For each bin from the lowest score's up, how many scores are in it or above it. */
  #countsFrom(): Float64Array {
    if (!this.#isSummed) {
      const used = this.#counts.subarray(binOf(this.min), binOf(this.max) + 1);
      currentMachine().kernels.sum_from_top(used, used.length);
      this.#isSummed = true;
    }
    return this.#counts;
  }

  #edges(bin: number): [number, number] {
    const low = bin === binOf(this.min) ? this.min : lowerEdge(bin);
    return [low, bin === binOf(this.max) ? this.max : lowerEdge(bin + 1)];
  }
}
