import type { Penalty } from "./kernels/sparse-code.js";
import type { Matrix } from "./linalg/matrix.js";
import type { Panel } from "./panel.js";

export interface IteratesProblem {
  /** M is `transform` times these panels, which share one stride and hold at least one pixel each. */
  readonly pixels: readonly Panel[];
  /** Null if the panels are M itself. */
  readonly transform: Matrix | null;
  /** S, as a panel for each panel of pixels. It holds the starting point, and receives the result. */
  readonly coefficients: readonly Panel[];
  /** D', with an atom in each row. */
  readonly atoms: Matrix;
  readonly penalty: Penalty;
  /** The gradient step, one over the Lipschitz constant. */
  readonly step: number;
}

/**
 * The iterates of Algorithm 1 for one tile. Near the end the residual Z = M - L - DS is a millionth of M, and a step
 * of S as small a share of S: float32 would round both away. So Z stands in for L, and S has its velocity V beside it.
 * With T for a value carried ahead by momentum, an iteration is
 *
 *     carried = (1 - step) T(Z)               G = M - D T(S) - carried
 *     S = shrink(T(S) + step D' T(Z), cut)    move = S - T(S)
 *     Z = carried + clip G - D move           clip G is what singular value thresholding takes from G
 *
 * in which no small value is the difference of two large ones.
 */
export interface Iterates {
  /**
   * Ends the last iteration with `clip`, and does the next up to its own. At first G is M - DS and nothing is carried,
   * so the first `clip` chooses where L starts: at (1 - clip) (M - DS).
   */
  advance(clip: Matrix, momentum: number, cut: number): void;
  /** G G', from which the next `clip` comes. */
  gram(): Matrix;
  /** |V|^2 and |S|^2. */
  squares(): [velocity: number, coefficients: number];
  /** Leaves S in the problem's `coefficients`. */
  finish(): void;
  dispose(): void;
}
