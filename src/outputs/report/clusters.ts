// How many detections each place of the slider would give, and which clusters --min-pixels has dropped.
import type { Window } from "../../geo/window.js";
import { TOP_LEVEL } from "./data.js";
import type { Peak } from "./peaks.js";

/** A threshold that flags more pixels than this is not counted, which bounds the time and the memory. */
export const MOST_COUNTED_PIXELS = 20_000;

/** Pixels above the threshold that touch by a side or a corner. */
export interface Cluster extends Peak {
  readonly pixels: number;
  readonly mean: number;
  readonly bounds: Window;
}

export interface ClusterCounts {
  /** For each level, the clusters above it that are large enough; null where there were too many pixels. */
  readonly counts: (number | null)[];
  /** The clusters above the threshold that are too small, from the highest peak down. */
  readonly small: Cluster[];
}

/** The highest-scoring pixels of a scene, gathered in reading order. */
export class HighPixels {
  private length: number = 0;
  /** Counted along rows that are one pixel too wide, so that no row's end touches the next one's start. */
  private readonly offsets: Float64Array = new Float64Array(2 * MOST_COUNTED_PIXELS);
  private readonly scores: Float32Array = new Float32Array(2 * MOST_COUNTED_PIXELS);
  private readonly levels: Uint8Array = new Uint8Array(2 * MOST_COUNTED_PIXELS);
  private readonly stride: number;

  /** Every pixel above the level `floor` is held. It rises as they come; a good guess saves gathering those in vain. */
  constructor(
    width: number,
    private floor: number = 0,
  ) {
    this.stride = width + 1;
  }

  add(scores: Float32Array, levels: Uint8Array, row: number): void {
    for (let column = 0; column < levels.length; column++) {
      if (levels[column] <= this.floor) continue;
      this.offsets[this.length] = row * this.stride + column;
      this.scores[this.length] = scores[column];
      this.levels[this.length++] = levels[column];
      if (this.length === this.levels.length) this.raiseFloor();
    }
  }

  /** Joins the pixels from the highest level down, so that one pass counts the clusters at every threshold. */
  cluster(home: number, minPixels: number): ClusterCounts {
    this.raiseFloor();
    const parents = new Int32Array(this.length).map((_, i) => i);
    const sizes = new Int32Array(this.length).fill(1);
    const rootOf = (pixel: number): number => {
      let root = pixel;
      for (; parents[root] !== root; root = parents[root]) parents[root] = parents[parents[root]];
      return root;
    };
    const isLarge = (root: number): number => Number(sizes[root] >= minPixels);
    const pixelsAt = this.tally();
    const links = this.linksByLevel();
    const counts: (number | null)[] = Array(TOP_LEVEL + 1).fill(null);
    let [large, small]: [number, Cluster[]] = [0, []];
    for (let level = TOP_LEVEL; level >= this.floor; level--) {
      counts[level] = large;
      if (level === home && minPixels > 1) small = this.describe(home, rootOf, (root) => !isLarge(root));
      if (minPixels <= 1) large += pixelsAt[level];
      for (let i = 0; i < links[level].length; i += 2) {
        const [a, b] = [rootOf(links[level][i]), rootOf(links[level][i + 1])];
        if (a === b) continue;
        large -= isLarge(a) + isLarge(b);
        parents[a] = b;
        sizes[b] += sizes[a];
        large += isLarge(b);
      }
    }
    return { counts, small };
  }

  private tally(): Uint32Array {
    const counts = new Uint32Array(TOP_LEVEL + 1);
    for (let i = 0; i < this.length; i++) counts[this.levels[i]]++;
    return counts;
  }

  private raiseFloor(): void {
    const { offsets, scores, levels, length } = this;
    const counts = this.tally();
    for (let held = length; held > MOST_COUNTED_PIXELS; ) held -= counts[++this.floor];
    this.length = 0;
    for (let i = 0; i < length; i++) {
      if (levels[i] <= this.floor) continue;
      offsets[this.length] = offsets[i];
      scores[this.length] = scores[i];
      levels[this.length++] = levels[i];
    }
  }

  /** Pairs of pixels that touch, under the lower of their two levels. */
  private linksByLevel(): number[][] {
    const { offsets, levels, stride } = this;
    const links = Array.from({ length: TOP_LEVEL + 1 }, (): number[] => []);
    const link = (a: number, b: number): number => links[Math.min(levels[a], levels[b])].push(a, b);
    for (let i = 0, upLeft = 0; i < this.length; i++) {
      if (i > 0 && offsets[i - 1] === offsets[i] - 1) link(i - 1, i);
      while (offsets[upLeft] < offsets[i] - stride - 1) upLeft++;
      for (let above = upLeft; offsets[above] <= offsets[i] - stride + 1; above++) link(above, i);
    }
    return links;
  }

  private describe(home: number, rootOf: (pixel: number) => number, isWanted: (root: number) => boolean): Cluster[] {
    const clusters = new Map<number, Cluster>();
    for (let i = 0; i < this.length; i++) {
      if (this.levels[i] <= home || !isWanted(rootOf(i))) continue;
      const pixel = { row: Math.floor(this.offsets[i] / this.stride), column: this.offsets[i] % this.stride };
      clusters.set(rootOf(i), withPixel(clusters.get(rootOf(i)), { ...pixel, peak: this.scores[i] }));
    }
    return [...clusters.values()].sort((a, b) => b.peak - a.peak);
  }
}

/** `pixel` comes after the cluster's others in reading order. */
function withPixel(cluster: Cluster | undefined, pixel: Peak): Cluster {
  const { row, column, peak } = pixel;
  if (!cluster) return { ...pixel, pixels: 1, mean: peak, bounds: { row, column, width: 1, height: 1 } };
  const { pixels, mean, bounds } = cluster;
  const left = Math.min(bounds.column, column);
  const width = Math.max(bounds.column + bounds.width, column + 1) - left;
  return {
    ...(peak > cluster.peak ? pixel : cluster),
    pixels: pixels + 1,
    mean: mean + (peak - mean) / (pixels + 1),
    bounds: { row: bounds.row, column: left, width, height: row + 1 - bounds.row },
  };
}
