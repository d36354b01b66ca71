import fc from "fast-check";
import { describe, expect, it, vi } from "vitest";
import * as machines from "../../../src/compute/kernels/machine.js";
import { clipToShares, nthLargest } from "../../../src/compute/kernels/pixel-norms.js";
import { gatherPixels, tallyBands } from "../../../src/compute/kernels/pixel-sample.js";
import { addCross } from "../../../src/compute/kernels/sparse-code.js";
import { add, dotRows, matrixOf, mirrored, product, rowLengths, zeros } from "../../../src/compute/linalg/matrix.js";
import { entry, largestDifference, plainProduct, randomMatrix, toPanel } from "../../support/matrices.js";

const ARRAYS = [Uint8Array, Int8Array, Uint16Array, Int16Array, Uint32Array, Int32Array, Float32Array, Float64Array];
const SEEDED = { seed: 20, numRuns: 40 };
const size = fc.integer({ min: 1, max: 40 });
const turned = (a) => matrixOf(a.columns, a.rows, (i, j) => entry(a, j, i));

describe.each([...machines.nativeMachines(), machines.wasmMachine()])("$kind $instructions", (machine) => {
  const on = (name, test) =>
    it(name, () => {
      const spy = vi.spyOn(machines, "currentMachine").mockReturnValue(machine);
      try {
        test();
      } finally {
        spy.mockRestore();
      }
    });

  on("multiplies, adds, measures and mirrors matrices of any shape", () => {
    const holds = (rows, depth, columns) => {
      const [a, b] = [randomMatrix(rows, depth, 1), randomMatrix(depth, columns, 2)];
      const { data } = plainProduct(a, b);
      expect(largestDifference(product(a, b).data, data)).toBeLessThan(1e-12);
      expect(largestDifference(dotRows(a, turned(b)).data, data)).toBeLessThan(1e-12);
      expect(add(a, a, -3).data).toEqual(a.data.map((value) => -2 * value));
      const squares = plainProduct(a, turned(a));
      expect(
        largestDifference(
          rowLengths(a),
          Array.from({ length: rows }, (_, i) => Math.sqrt(entry(squares, i, i))),
        ),
      ).toBeLessThan(1e-12);
      const side = Math.min(rows, depth);
      expect(mirrored(a, side)).toEqual(matrixOf(side, side, (i, j) => entry(a, Math.max(i, j), Math.min(i, j))));
    };
    fc.assert(fc.property(size, size, size, holds), {
      ...SEEDED,
      examples: [
        [1, 33, 17],
        [2, 5, 1],
      ],
    });
  });

  on("finds a value by its rank, among repeats too, and loses none", () => {
    const holds = (given, place) => {
      const [values, sorted] = [Float32Array.from(given), Float32Array.from(given).sort().reverse()];
      const rank = place % values.length;
      expect(nthLargest(values, rank)).toBe(sorted[rank]);
      expect(values.sort().reverse()).toEqual(sorted);
    };
    fc.assert(
      fc.property(fc.array(fc.integer({ min: -9, max: 30 }), { minLength: 1, size: "large" }), fc.nat(), holds),
      SEEDED,
    );
  });

  on("clips to shares, and leaves no-data", () => {
    expect([...clipToShares(Float32Array.of(-2, -0, 0.25, 7, Number.NaN))]).toEqual([0, 0, 0.25, 1, Number.NaN]);
  });

  on("sums sparse coefficients times pixels, whatever lies past the count", () => {
    const dense = randomMatrix(3, 70, 3);
    const s = matrixOf(3, 70, (i, j) => (i < 2 && j % 23 === i ? entry(dense, i, j) : 0));
    const x = randomMatrix(19, 70, 4);
    const [panel, sum] = [toPanel(x), zeros(3, 19)];
    for (let row = 0; row < 19; row++) panel.data.fill(Number.NaN, row * panel.stride + 70, (row + 1) * panel.stride);
    addCross(machine, toPanel(s), panel, sum);
    expect(largestDifference(sum.data, plainProduct(s, turned(x)).data)).toBeLessThan(1e-5);
  });

  on("gathers pixels of every type, and writes nothing past them", () => {
    const [starts, offsets] = [Int32Array.from({ length: 21 }, (_, i) => 3 * i), Int32Array.of(0, 70, 140)];
    for (const Samples of ARRAYS) {
      const [samples, to] = [Samples.from({ length: 210 }, (_, i) => 37 * i - 900), new Float32Array(70).fill(5)];
      gatherPixels(samples, starts, offsets, to);
      const expected = [...starts].flatMap((start) => [...offsets].map((offset) => samples[start + offset]));
      expect(to).toEqual(Float32Array.of(...expected, 5, 5, 5, 5, 5, 5, 5));
    }
  });

  on("tallies what is data and within the limit", () => {
    const values = Float32Array.of(1, -9, 5, 100, 100, 100, -30, 2, 5, Number.NaN, 60, 5);
    const scaling = { gains: [1, 2, Number.NaN], offsets: [0, 1, 0], nodata: -9 };
    expect(tallyBands(values, Int32Array.of(0, 2, 3), scaling, 50)).toEqual({
      totals: Float64Array.of(-29, 2, 0),
      counts: Float64Array.of(2, 1, 0),
      peaks: Float64Array.of(1, 30, 0),
    });
  });
});
