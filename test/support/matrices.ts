import { gaussian, seededRandom } from "../../src/common/random.js";
import { matrixOf } from "../../src/compute/linalg/matrix.js";
import { createPanel } from "../../src/compute/panel.js";

/** Entries that float32 holds exactly. */
export function randomMatrix(rows, columns, seed) {
  const random = seededRandom(seed);
  return matrixOf(rows, columns, () => Math.fround(gaussian(random)));
}

export const entry = (a, i, j) => a.data[i * a.columns + j];

export function plainProduct(a, b) {
  return matrixOf(a.rows, b.columns, (i, j) => {
    let total = 0;
    for (let k = 0; k < a.columns; k++) total += entry(a, i, k) * entry(b, k, j);
    return total;
  });
}

export function toPanel(a, capacity = a.columns) {
  const panel = createPanel(a.rows, capacity);
  for (let i = 0; i < a.rows; i++)
    panel.data.set(a.data.subarray(i * a.columns, (i + 1) * a.columns), i * panel.stride);
  panel.count = a.columns;
  return panel;
}

export const fromPanel = (panel) => matrixOf(panel.rows, panel.count, (i, j) => panel.data[i * panel.stride + j]);

/** The largest difference of two arrays; infinite if their lengths or their NaNs differ. */
export function largestDifference(a, b) {
  let largest = a.length === b.length ? 0 : Number.POSITIVE_INFINITY;
  for (let i = 0; i < a.length; i++) {
    if (Number.isNaN(a[i]) !== Number.isNaN(b[i])) return Number.POSITIVE_INFINITY;
    if (!Number.isNaN(a[i])) largest = Math.max(largest, Math.abs(a[i] - b[i]));
  }
  return largest;
}
