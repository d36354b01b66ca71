import { currentMachine } from "./machine.js";

/** Of a band's finite values. With none, all but `count` are NaN. */
export interface BandStatistics {
  readonly count: number;
  readonly minimum: number;
  readonly maximum: number;
  readonly mean: number;
  readonly deviation: number;
}

export class RunningStatistics {
  /** As `add_moments` in c/tiles.c keeps them. */
  private readonly moments: Float64Array = Float64Array.of(0, Infinity, -Infinity, 0, 0, 0);

  add(values: Float32Array): void {
    currentMachine().kernels.add_moments(values, values.length, this.moments);
  }

  result(): BandStatistics {
    const [count, minimum, maximum, origin, sum, squares] = this.moments;
    const deviation = Math.sqrt(Math.max(0, squares / count - (sum / count) ** 2));
    const range = count > 0 ? { minimum, maximum } : { minimum: Number.NaN, maximum: Number.NaN };
    return { count, ...range, mean: origin + sum / count, deviation };
  }
}
