// How many detections each place of the slider would give, and which clusters --min-pixels has dropped.
import type { Room } from "../../common/room.js";
import { currentMachine } from "../../compute/kernels/machine.js";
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

/** How many of a scene's pixels have each level, and the highest of them, gathered in reading order. */
export class HighPixels {
  readonly counts: Float64Array = new Float64Array(TOP_LEVEL + 1);
  /** Every pixel above this level is held. It rises as they come. */
  private floor: number = 0;
  private length: number = 0;
  /** Counted along rows that are one pixel too wide, so that no row's end touches the next one's start. */
  private readonly offsets: Float64Array;
  private readonly scores: Float32Array;
  private readonly levels: Uint8Array;

  constructor(
    private readonly width: number,
    room: Room,
  ) {
    this.offsets = room.take("high offsets", Float64Array, MOST_COUNTED_PIXELS);
    this.scores = room.take("high scores", Float32Array, MOST_COUNTED_PIXELS);
    this.levels = room.take("high levels", Uint8Array, MOST_COUNTED_PIXELS);
  }

  /** Takes whole rows, from the row `top`. */
  add(stripScores: Float32Array, stripLevels: Uint8Array, top: number): void {
    const { width, counts, length, offsets, scores, levels } = this;
    const { kernels } = currentMachine();
    kernels.tally_levels(stripLevels, stripLevels.length, counts);
    let floor = TOP_LEVEL;
    for (let held = counts[floor]; floor > 0 && held <= MOST_COUNTED_PIXELS; ) held += counts[--floor];
    this.floor = floor;
    const rows = stripLevels.length / width;
    this.length = kernels.hold_above(
      stripScores,
      stripLevels,
      width,
      top,
      rows,
      floor,
      length,
      offsets,
      scores,
      levels,
    );
  }

  cluster(home: number, minPixels: number): ClusterCounts {
    const { width, floor, length, offsets, levels } = this;
    const [counts, roots] = [new Int32Array(TOP_LEVEL + 1), new Int32Array(length).fill(-1)];
    const least = Math.min(minPixels, MOST_COUNTED_PIXELS + 1);
    currentMachine().kernels.count_clusters(offsets, levels, length, width, home, least, counts, roots);
    return {
      counts: Array.from<number | null>(counts).fill(null, 0, floor),
      small: home >= floor && minPixels > 1 ? this.describe(roots) : [],
    };
  }

  /** The clusters of the pixels that have a root. */
  private describe(roots: Int32Array): Cluster[] {
    const stride = this.width + 1;
    const clusters = new Map<number, Cluster>();
    for (let i = 0; i < roots.length; i++) {
      if (roots[i] < 0) continue;
      const pixel = {
        row: Math.floor(this.offsets[i] / stride),
        column: this.offsets[i] % stride,
        peak: this.scores[i],
      };
      clusters.set(roots[i], withPixel(clusters.get(roots[i]), pixel));
    }
    return [...clusters.values()].sort((a, b) => b.peak - a.peak);
  }
}

/** `pixel` comes after the cluster's others in reading order. */
function withPixel(cluster: Cluster | undefined, pixel: Peak): Cluster {
  const { row, column, peak } = pixel;
  if (!cluster) return { row, column, peak, pixels: 1, mean: peak, bounds: { row, column, width: 1, height: 1 } };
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
