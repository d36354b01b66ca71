import type { Iterates, IteratesProblem } from "./iterates.js";
import type { Machine } from "./kernels/machine.js";
import type { Matrix } from "./linalg/matrix.js";
import type { Panel } from "./panel.js";

/** The sum of X X' over the panels added: in float32 over short runs of pixels, and in float64 over those. */
export interface GramSum {
  add(panel: Panel): void;
  total(): Matrix;
}

/** A matrix made ready to multiply panels. `out` has the stride of `panel`, and takes its count. */
export interface Multiplier {
  apply(panel: Panel, out: Panel): void;
  dispose(): void;
}

/** As a Multiplier with weights, but quicker. `slack` gets how far each pixel's sums may be from the exact ones. */
export interface RoughNorms {
  apply(panel: Panel, out: Panel, slack: Float32Array): void;
}

/** Once for the process, and again for each thread that works. */
export interface OwnBytes {
  readonly process: number;
  readonly thread: number;
}

/** The products that touch every pixel. */
export interface Backend {
  readonly name: "native" | "wasm" | "tfjs";
  /** Such as the instruction set. */
  readonly detail: string;
  /** The C kernels that load pixels for it and do its small work. */
  readonly machine: Machine;
  /** How many pixels a panel should hold for this backend to be quick. */
  readonly panelPixels: number;
  /** The memory that it takes for itself to work on panels of so many rows, where that is much. */
  ownBytes?(rows: number): OwnBytes;
  /** Whether only the main thread may use it. */
  readonly isMainOnly?: boolean;
  /** `run` is the most pixels to sum in float32: shorter is slower and more exact. */
  gram(rows: number, run: number): GramSum;
  /**
   * Where it is quicker than `gram`. Its errors cancel, so it takes many pixels to be as exact. But give `centre` if
   * the rows are whole numbers less that, over a row of ones: then it is exact while a run's length is under 46,000.
   */
  integerGram?(rows: number, run: number, centre?: readonly number[]): GramSum;
  /** out = matrix panel; or, given `weights` (forms x matrix.rows), out = weights (matrix panel)^2, squared by entry. */
  multiplier(matrix: Matrix, weights?: Matrix): Multiplier;
  /** For panels with room for `capacity` pixels. */
  roughNorms?(matrix: Matrix, weights: Matrix, capacity: number): RoughNorms;
  /** Where the backend has memory of its own, in which Algorithm 1's iterates should stay. */
  iterates?(problem: IteratesProblem): Iterates;
}
