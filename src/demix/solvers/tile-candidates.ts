import type { Backend } from "../../compute/backend.js";
import { dualNorms, LargestDuals } from "../../compute/kernels/pixel-norms.js";
import { addCross, type Coding, type Penalty, sparseCode } from "../../compute/kernels/sparse-code.js";
import { type Matrix, zeros } from "../../compute/linalg/matrix.js";
import { appendColumns, createPanel, type Panel } from "../../compute/panel.js";
import type { Candidates, Sweep } from "./scene-solver.js";

/** Its dual norm is a column's largest magnitude, which is zero only for a column of zeros. */
const ANY_ENTRY: Penalty = { sparsity: "entry", nonnegative: false };
/** The least normal float32. */
const NOT_ZERO = 2 ** -126;

function sizeOf({ rows, stride, count, data }: Panel, { sparsity }: Penalty): number {
  let size = 0;
  for (let pixel = 0; pixel < count; pixel++) {
    let [magnitudes, squares] = [0, 0];
    for (let at = pixel; at < rows * stride; at += stride) {
      magnitudes += Math.abs(data[at]);
      squares += data[at] ** 2;
    }
    size += sparsity === "entry" ? magnitudes : Math.sqrt(squares);
  }
  return size;
}

/** Every pixel of a tile that is in memory. The backend takes the products with all of them, and the kernels the rest. */
export class TileCandidates implements Candidates {
  readonly scenePixels: number;
  private readonly activePixels: Panel;
  private readonly activeCodes: Panel;

  /** `coefficients` has S for each panel of `pixels`, and each sweep updates it. */
  constructor(
    private readonly backend: Backend,
    private readonly pixels: readonly Panel[],
    private readonly coefficients: readonly Panel[],
    private readonly beforeSweep: () => Promise<void> | undefined,
  ) {
    this.scenePixels = pixels.reduce((sum, panel) => sum + panel.count, 0);
    this.activePixels = createPanel(pixels[0].rows, pixels[0].stride);
    this.activeCodes = createPanel(coefficients[0].rows, pixels[0].stride);
  }

  async duals<T>(rows: Matrix, penalty: Penalty, use: (duals: Float32Array) => T): Promise<T> {
    const duals = new Float32Array(this.scenePixels);
    let filled = 0;
    this.project(rows, (b) => {
      duals.set(dualNorms(penalty, b), filled);
      filled += b.count;
    });
    return use(duals);
  }

  async sweep(rows: Matrix, coding: Coding): Promise<Sweep> {
    await this.beforeSweep();
    let violation = 0;
    this.project(rows, (b, s) => {
      violation = Math.max(violation, sparseCode(this.backend.machine, coding, b, s).violation);
    });
    return { ...this.sums(coding.penalty), violation };
  }

  /** Of S as it stands. */
  sums(penalty: Penalty): Omit<Sweep, "violation"> {
    const { activePixels: x, activeCodes: s, backend } = this;
    const total = { cross: zeros(s.rows, x.rows), products: zeros(s.rows, s.rows), active: 0, size: 0 };
    for (const [i, codes] of this.coefficients.entries()) {
      const active = new LargestDuals(codes.stride).raise(ANY_ENTRY, codes, 1, NOT_ZERO);
      x.count = s.count = 0;
      s.data.fill(0);
      appendColumns(this.pixels[i], active, x);
      appendColumns(codes, active, s);
      addCross(backend.machine, s, x, total.cross);
      addCross(backend.machine, s, s, total.products);
      total.active += s.count;
      total.size += sizeOf(s, penalty);
    }
    return total;
  }

  /** The largest dual norm of b - H s among the pixels. */
  violation(rows: Matrix, h: Matrix, penalty: Penalty): number {
    const timesH = this.backend.multiplier(h);
    const explained = createPanel(h.rows, this.activeCodes.stride);
    let largest = 0;
    this.project(rows, (b, s) => {
      timesH.apply(s, explained);
      for (let at = 0; at < b.data.length; at++) b.data[at] -= explained.data[at];
      largest = Math.max(largest, ...dualNorms(penalty, b));
    });
    timesH.dispose();
    return largest;
  }

  /** Shows each panel's b = rows x, with its S. */
  private project(rows: Matrix, use: (b: Panel, s: Panel) => void): void {
    const multiplier = this.backend.multiplier(rows);
    const b = createPanel(rows.rows, this.activeCodes.stride);
    for (const [i, x] of this.pixels.entries()) {
      multiplier.apply(x, b);
      use(b, this.coefficients[i]);
    }
    multiplier.dispose();
  }
}
