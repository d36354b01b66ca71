import fc from "fast-check";
import { expect, it } from "vitest";
import { add, matrixOf, transpose } from "../../src/compute/linalg/matrix.js";
import { createPanel } from "../../src/compute/panel.js";
import { entry, fromPanel, largestDifference, plainProduct, randomMatrix, toPanel } from "./matrices.js";

const size = (max) => fc.integer({ min: 1, max });
const RUNS = { seed: 1, numRuns: 25 };

/** What every backend must do. */
export function backendContract(load) {
  it("sums X X' over panels, whatever lies past their count", async () => {
    const backend = await load();
    const property = fc.property(size(70), size(130), size(200), fc.nat(), (rows, count, run, seed) => {
      const sum = backend.gram(rows, run);
      const parts = [randomMatrix(rows, count, seed), randomMatrix(rows, 3, seed + 1)];
      for (const part of parts) {
        const panel = toPanel(part, 144);
        for (let i = 0; i < rows; i++)
          panel.data.fill(Number.NaN, i * panel.stride + panel.count, (i + 1) * panel.stride);
        sum.add(panel);
      }
      const [first, second] = parts.map((part) => plainProduct(part, transpose(part)));
      expect(largestDifference(sum.total().data, add(first, second).data)).toBeLessThan(2e-4);
    });
    fc.assert(property, RUNS);
  });

  it("multiplies by full and triangular matrices, and sums weighted squares", async () => {
    const backend = await load();
    const property = fc.property(
      size(40),
      size(60),
      size(130),
      fc.boolean(),
      fc.nat(),
      (rows, depth, count, upper, seed) => {
        const full = randomMatrix(rows, depth, seed);
        const matrix = matrixOf(rows, depth, (i, j) => (upper && j < i ? 0 : entry(full, i, j)));
        const [x, weights] = [randomMatrix(depth, count, seed + 1), randomMatrix(3, rows, seed + 2)];
        const linear = plainProduct(matrix, x);
        const squared = plainProduct(weights, { ...linear, data: linear.data.map((value) => value * value) });
        for (const [multiplier, expected, bound] of [
          [backend.multiplier(matrix), linear, 1e-4],
          [backend.multiplier(matrix, weights), squared, 5e-3],
        ] as const) {
          const out = createPanel(expected.rows, count);
          out.data.fill(7);
          multiplier.apply(toPanel(x), out);
          multiplier.dispose();
          expect(largestDifference(fromPanel(out).data, expected.data)).toBeLessThan(bound);
        }
      },
    );
    fc.assert(property, RUNS);
  });
}
