import { dot, fromRows, type Matrix, meanRow } from "../../compute/linalg/matrix.js";
import type { Scorer } from "./detector.js";

/**
 * Least squares for the share of the way from the scene's mean to the target's. `weigh` multiplies rows by the metric,
 * on the scene's bands; `origin` is the scorer's.
 */
export function abundanceOf(
  spectra: Matrix,
  mean: Float64Array,
  origin: Float64Array,
  weigh: (rows: Matrix) => Matrix,
): Scorer["abundance"] {
  const way = meanRow(spectra).map((value, band) => value - mean[band]);
  const weighted = weigh(fromRows([way])).data;
  const length = dot(weighted, way) || 1;
  const row = weighted.map((value) => value / length);
  return { row, offset: dot(row, origin) - dot(row, mean) };
}
