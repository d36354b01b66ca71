import type { Panel } from "../panel.js";

/**
 * Panels cut from one block that is used again for each tile. Left to the garbage collector,
 * one tile's panels would still be there when the next tile's are made.
 */
export class Arena {
  /** How many values are taken. Setting it back frees every panel cut since. */
  used: number = 0;
  private block: Float32Array;

  constructor(values: number) {
    this.block = new Float32Array(values);
  }

  /** Frees every panel, and makes room for so many values. */
  reset(values: number): void {
    this.used = 0;
    if (this.block.length < values) this.block = new Float32Array(values);
  }

  /** A panel of zeros, for the same pixels as `like`. */
  panel(rows: number, { stride, count }: Pick<Panel, "stride" | "count">): Panel {
    const data = this.block.subarray(this.used, this.used + rows * stride).fill(0);
    if (data.length < rows * stride) throw new RangeError("The arena is full.");
    this.used += data.length;
    return { rows, stride, count, data };
  }

  copy(panel: Panel): Panel {
    const copy = this.panel(panel.rows, panel);
    copy.data.set(panel.data);
    return copy;
  }
}
