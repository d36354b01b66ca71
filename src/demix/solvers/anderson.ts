import { dualRows } from "../../compute/linalg/decompose.js";
import { apply, fromRows, norm, product, rowsOf, scaleRows } from "../../compute/linalg/matrix.js";

const MEMORY = 5;

function difference(a: Float64Array, b: Float64Array): Float64Array {
  return a.map((value, i) => value - b[i]);
}

/** Anderson acceleration of a fixed-point iteration: the mixture of its recent results whose residual is least. */
export class Anderson {
  private history: { readonly result: Float64Array; readonly residual: Float64Array }[] = [];

  /** Takes the latest result and its residual, in any fixed weighting. Null until there is something to mix. */
  next(result: Float64Array, residual: Float64Array): Float64Array | null {
    const earlier = this.history.slice(-MEMORY);
    this.history = [...earlier, { result, residual }];
    if (earlier.length === 0) return null;
    const residuals = fromRows(earlier.map((step) => difference(residual, step.residual)));
    const results = fromRows(earlier.map((step) => difference(result, step.result)));
    const scales = rowsOf(residuals).map((row) => 1 / (norm(row) || 1));
    const weights = apply(dualRows(scaleRows(residuals, scales)), residual);
    return difference(result, product(fromRows([weights]), scaleRows(results, scales)).data);
  }

  forget(): void {
    this.history = [];
  }
}
