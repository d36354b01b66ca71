import type { Backend, Multiplier } from "../compute/backend.js";
import { type Matrix, stack } from "../compute/linalg/matrix.js";
import { createPanel, type Panel, panelRows } from "../compute/panel.js";

/** Multiplies a panel by many small matrices in one product, which costs little more than by one. */
export class StackedProduct {
  private readonly multiplier: Multiplier | null;
  private readonly out: Panel;
  private readonly views: Map<Matrix, Panel> = new Map();

  constructor(backend: Backend, matrices: readonly Matrix[]) {
    const distinct = [...new Set(matrices)];
    const rows = distinct.reduce((sum, matrix) => sum + matrix.rows, 0);
    this.multiplier = rows > 0 ? backend.multiplier(stack(...distinct)) : null;
    this.out = createPanel(rows, backend.panelPixels);
    let first = 0;
    for (const matrix of distinct) {
      this.views.set(matrix, panelRows(this.out, first, matrix.rows));
      first += matrix.rows;
    }
  }

  apply(panel: Panel): void {
    this.multiplier?.apply(panel, this.out);
    for (const view of this.views.values()) view.count = panel.count;
  }

  /** Where that matrix's product is after each `apply`. */
  productOf(matrix: Matrix): Panel {
    return this.views.get(matrix) as Panel;
  }

  dispose(): void {
    this.multiplier?.dispose();
  }
}
