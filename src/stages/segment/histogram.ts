// A bin is the top bits of a float32, so it is a thousandth of its value wide at any magnitude, and no range has
// to be known beforehand. Cosines crowd below 1, so that stretch is first spread out like the one around 0.
const DROPPED_BITS = 13;
const BINS = 2 ** (32 - DROPPED_BITS);
const ABOVE_ONE = 2 ** 23;

const float = new Float32Array(1);
const bits = new Int32Array(float.buffer);

function binOf(score: number): number {
  float[0] = score <= 0.5 ? score : score < 1 ? 0.25 / (1 - score) : Math.min(score * ABOVE_ONE, 2 ** 127);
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
  min: number = Number.POSITIVE_INFINITY;
  max: number = Number.NEGATIVE_INFINITY;
  readonly #counts = new Float64Array(BINS);

  add(scores: Float32Array): void {
    const counts = this.#counts;
    let { count, min, max } = this;
    for (let i = 0; i < scores.length; i++) {
      const score = scores[i];
      if (!Number.isFinite(score)) continue;
      counts[binOf(score)]++;
      count++;
      if (score < min) min = score;
      if (score > max) max = score;
    }
    Object.assign(this, { count, min, max });
  }

  /** The score that this share of the scores lie below. NaN if there are none. */
  quantile(share: number): number {
    if (this.count === 0) return Number.NaN;
    let above = Math.max(0, 1 - share) * this.count;
    for (let bin = binOf(this.max), lowest = binOf(this.min); bin >= lowest; bin--) {
      const held = this.#counts[bin];
      if (held > above) {
        const [low, high] = this.#edges(bin);
        return high - ((high - low) * above) / held;
      }
      above -= held;
    }
    return this.min;
  }

  /** How many scores are above this one, taking those in its bin to be evenly spread. */
  countAbove(score: number): number {
    if (score >= this.max) return 0;
    if (score < this.min) return this.count;
    const own = binOf(score);
    const [low, high] = this.#edges(own);
    let above = high > score ? this.#counts[own] * Math.min(1, (high - score) / (high - low)) : 0;
    for (let bin = binOf(this.max); bin > own; bin--) above += this.#counts[bin];
    return above;
  }

  #edges(bin: number): [number, number] {
    const low = bin === binOf(this.min) ? this.min : lowerEdge(bin);
    return [low, bin === binOf(this.max) ? this.max : lowerEdge(bin + 1)];
  }
}
