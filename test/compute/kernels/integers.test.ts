import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { kernelBackend } from "../../../src/compute/kernels/backend.js";
import { nativeMachines, wasmMachine } from "../../../src/compute/kernels/machine.js";
import { eigen } from "../../../src/compute/linalg/decompose.js";
import { add, matrixOf, transpose, zeros } from "../../../src/compute/linalg/matrix.js";
import { createPanel } from "../../../src/compute/panel.js";
import { entry, largestDifference, plainProduct, randomMatrix, toPanel } from "../../support/matrices.js";

const size = (max) => fc.integer({ min: 1, max });
const RUNS = { seed: 1, numRuns: 25 };
const gramOf = (x) => plainProduct(x, transpose(x));
const backends = [...nativeMachines(), wasmMachine()].map(kernelBackend).filter((backend) => backend.integerGram);

function withJunk(x) {
  const panel = toPanel(x, 300);
  for (let i = 0; i < x.rows; i++) panel.data.fill(Number.NaN, i * panel.stride + x.columns, (i + 1) * panel.stride);
  return panel;
}

describe.each(backends)("$detail", (backend) => {
  it("sums rows of any magnitude, outliers too, to their own precision", () => {
    const property = fc.property(size(70), size(300), size(300), fc.nat(), (rows, count, run, seed) => {
      const noise = randomMatrix(rows, count, seed);
      const units = (i, j) => 10 ** ((i % 19) - 9) * (j === i ? 1e4 : 1);
      const x = matrixOf(rows, count, (i, j) => (i === 5 ? 0 : Math.fround(entry(noise, i, j) * units(i, j))));
      const sum = backend.integerGram(rows, run);
      sum.add(withJunk(x));
      const [found, exact] = [sum.total(), gramOf(x)];
      const bound = (i, j) => 1e-4 * Math.sqrt(entry(exact, i, i) * entry(exact, j, j));
      const excess = matrixOf(rows, rows, (i, j) => Math.abs(entry(found, i, j) - entry(exact, i, j)) - bound(i, j));
      expect(Math.max(...excess.data)).toBeLessThanOrEqual(0);
    });
    fc.assert(property, RUNS);
  });

  it("sums counts less a centre exactly", () => {
    const noise = randomMatrix(40, 290, 2);
    const centre = Array.from({ length: 39 }, (_, band) => 7.375 * band - 100);
    const x = matrixOf(40, 290, (i, j) => (i === 39 ? 1 : Math.round(5000 * entry(noise, i, j)) - centre[i]));
    const sum = backend.integerGram(40, 32, centre);
    sum.add(withJunk(x));
    expect(largestDifference(sum.total().data, gramOf(x).data)).toBe(0);
  });

  it("keeps a variance of 1e-8 of the bands' own, which rounding alone would swamp, and the count", () => {
    const sum = backend.integerGram(9, 960);
    let exact = zeros(9, 9);
    for (let seed = 0; seed < 40; seed++) {
      const noise = randomMatrix(9, 960, seed);
      const loud = (i, j) => Math.fround((1 + Math.sqrt(i) / 9) * entry(noise, 8, j) + 1e-4 * entry(noise, i, j));
      const x = matrixOf(9, 960, (i, j) => (i === 8 ? 1 : loud(i, j)));
      sum.add(toPanel(x));
      exact = add(exact, gramOf(x));
    }
    const [found, expected] = [sum.total(), exact].map((gram) => eigen(gram).values);
    // Rounding adds six times that variance. Once that is taken off, chance leaves about a fifth.
    for (const [i, value] of found.entries()) expect(Math.abs(value / expected[i] - 1)).toBeLessThan(0.3);
    expect(entry(sum.total(), 8, 8)).toBeCloseTo(40 * 960, 6);
  });

  it("gives rough norms within their slack, and a slack that is of use", () => {
    const property = fc.property(
      size(40),
      size(60),
      size(130),
      fc.boolean(),
      fc.nat(),
      (rows, depth, count, upper, seed) => {
        const [full, noise, weights] = [
          [rows, depth],
          [depth, count],
          [2, rows],
        ].map(([a, b], i) => randomMatrix(a, b, seed + i));
        const units = (band) => 10 ** (band % 7);
        const matrix = matrixOf(rows, depth, (i, j) => (upper && j < i ? 0 : entry(full, i, j) / units(j)));
        const x = matrixOf(depth, count, (i, j) => Math.fround(entry(noise, i, j) * units(i)));
        const linear = plainProduct(matrix, x);
        const exact = plainProduct(weights, { ...linear, data: linear.data.map((value) => value * value) });
        const out = createPanel(2, 300);
        const slack = new Float32Array(out.stride);
        backend.roughNorms(matrix, weights, 300).apply(withJunk(x), out, slack);
        const errors = matrixOf(
          2,
          count,
          (i, j) => Math.abs(out.data[i * out.stride + j] - entry(exact, i, j)) / slack[j],
        );
        expect(Math.max(...errors.data)).toBeLessThan(1.1);
        expect(Math.max(...slack.subarray(0, count))).toBeLessThan(2e-3 * rows * depth);
      },
    );
    fc.assert(property, RUNS);
  });
});
