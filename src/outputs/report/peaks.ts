import type { Grid } from "../../raster/grid.js";
import { forEachRow, type Pixel, type Reduction } from "./reduce.js";

export interface Peak extends Pixel {
  readonly peak: number;
}

/** The highest score in each cell of a reduced scene, and where it lies. */
export class PooledScores {
  /** -Infinity where a cell has no data. */
  readonly highest: Float32Array;
  /** Of all the finite scores. */
  min: number = Number.POSITIVE_INFINITY;
  max: number = Number.NEGATIVE_INFINITY;
  /** Counted along the rows of its cell. */
  private readonly offsets: Uint32Array;

  private constructor(private readonly reduction: Reduction) {
    this.highest = new Float32Array(reduction.width * reduction.height).fill(Number.NEGATIVE_INFINITY);
    this.offsets = new Uint32Array(this.highest.length);
  }

  static async read(score: Grid, reduction: Reduction): Promise<PooledScores> {
    const pooled = new PooledScores(reduction);
    await forEachRow(score, 0, null, (values, row) => pooled.add(values, row));
    return pooled;
  }

  private add(values: Float32Array, row: number): void {
    const { highest, offsets } = this;
    const { width, factor } = this.reduction;
    const firstOffset = (row % factor) * factor;
    let { min, max } = this;
    for (let cell = Math.floor(row / factor) * width, left = 0; left < values.length; cell++, left += factor) {
      for (let column = left, end = Math.min(values.length, left + factor); column < end; column++) {
        const score = values[column];
        if (score < min && Number.isFinite(score)) min = score;
        if (score > max && Number.isFinite(score)) max = score;
        if (!(score > highest[cell])) continue;
        highest[cell] = score;
        offsets[cell] = firstOffset + column - left;
      }
    }
    this.min = min;
    this.max = max;
  }

  /** Whether no cell within two is higher. Of equals, the first counts. */
  private isSummit(cell: number): boolean {
    const { width, height } = this.reduction;
    const [x, y] = [cell % width, Math.floor(cell / width)];
    for (let row = Math.max(0, y - 2); row <= Math.min(height - 1, y + 2); row++) {
      for (let other = row * width + Math.max(0, x - 2); other <= row * width + Math.min(width - 1, x + 2); other++) {
        const rise = this.highest[other] - this.highest[cell];
        if (rise > 0 || (rise === 0 && other < cell)) return false;
      }
    }
    return true;
  }

  /** The highest `count` peaks that do not pass the threshold, highest first. */
  peaksUnder(threshold: number, count: number): Peak[] {
    const { highest, offsets } = this;
    const { width, factor } = this.reduction;
    const best: number[] = [];
    let floor = Number.NEGATIVE_INFINITY;
    for (let cell = 0; count > 0 && cell < highest.length; cell++) {
      if (highest[cell] <= floor || highest[cell] > threshold || !this.isSummit(cell)) continue;
      best.splice(best.findLastIndex((other) => highest[other] >= highest[cell]) + 1, 0, cell);
      if (best.length > count) best.pop();
      if (best.length === count) floor = highest[best[count - 1]];
    }
    return best.map((cell) => ({
      row: Math.floor(cell / width) * factor + Math.floor(offsets[cell] / factor),
      column: (cell % width) * factor + (offsets[cell] % factor),
      peak: highest[cell],
    }));
  }
}
