import type { Room } from "../../common/room.js";
import { currentMachine } from "../../compute/kernels/machine.js";
import type { Window } from "../../geo/window.js";
import type { Grid } from "../../raster/grid.js";
import { cellsUnder, forEachStrip, type Pixel, type Reduction } from "./reduce.js";

export interface Peak extends Pixel {
  readonly peak: number;
}

/** The highest score in each cell of a reduced scene, and where it lies. */
export class PooledScores {
  /** -Infinity where a cell has no data. */
  readonly highest: Float32Array;
  /** The least and the greatest of all the finite scores. */
  readonly range: Float32Array = Float32Array.of(Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY);
  /** Counted along the rows of its cell, where that has data. */
  private readonly offsets: Int32Array;

  private constructor(
    private readonly reduction: Reduction,
    room: Room,
  ) {
    this.highest = room
      .take("highest", Float32Array, reduction.width * reduction.height)
      .fill(Number.NEGATIVE_INFINITY);
    this.offsets = room.take("offsets", Int32Array, this.highest.length);
  }

  static async read(score: Grid, reduction: Reduction, room: Room): Promise<PooledScores> {
    const pooled = new PooledScores(reduction, room);
    await forEachStrip(score, 0, room, (values, strip) => pooled.add(values, strip));
    return pooled;
  }

  private add(values: Float32Array, strip: Window): void {
    const { reduction } = this;
    const [highest, offsets] = [cellsUnder(strip, reduction, this.highest), cellsUnder(strip, reduction, this.offsets)];
    const { kernels } = currentMachine();
    kernels.widen_range(values, values.length, this.range);
    kernels.pool_highest(values, strip.width, strip.row, strip.height, reduction.factor, highest, offsets);
  }

  /** The highest `count` peaks that do not pass the threshold, highest first. A peak has no higher cell within two. */
  peaksUnder(threshold: number, count: number): Peak[] {
    const { highest, offsets } = this;
    const { width, height, factor } = this.reduction;
    const best = new Int32Array(count);
    const found = currentMachine().kernels.list_summits(highest, width, height, threshold, count, best);
    return Array.from(best.subarray(0, found), (cell) => ({
      row: Math.floor(cell / width) * factor + Math.floor(offsets[cell] / factor),
      column: (cell % width) * factor + (offsets[cell] % factor),
      peak: highest[cell],
    }));
  }
}
