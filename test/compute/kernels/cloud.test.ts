import fc from "fast-check";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { Binner, mahalanobis, rowsAbove, splitAtRank } from "../../../src/compute/kernels/cloud.js";
import * as machines from "../../../src/compute/kernels/machine.js";
import { apply, dot, fromRows, matrixOf, rowsOf, transpose, zeros } from "../../../src/compute/linalg/matrix.js";
import { PixelCloud } from "../../../src/demix/identify/scatter.js";
import { entry, largestDifference, plainProduct, randomMatrix, toPanel } from "../../support/matrices.js";

describe.each([...machines.nativeMachines(), machines.wasmMachine()])("$kind $instructions", (machine) => {
  beforeEach(() => void vi.spyOn(machines, "currentMachine").mockReturnValue(machine));
  const sizes = [fc.nat(1e6), fc.integer({ min: 1, max: 70 }), fc.integer({ min: 3, max: 90 })];

  test("bins every few pixels of a panel, into the rows that it is given and no others", () => {
    const values = randomMatrix(5, 8, 1);
    const binner = new Binner([[7, 2], [3], [4, 9]], { bands: [2, 3, 4, 7, 9], centre: [10, 20, 30, 40, 50] });
    const binned = zeros(5, 3);
    expect(binner.bin(toPanel(values), 3, binned, 1)).toBe(4);
    const rows = [0, 3, 6].map((pixel) => {
      const [a, b, c, d, e] = rowsOf(values).map((row) => row[pixel]);
      return [25 + (a + d) / 2, 20 + b, 40 + (c + e) / 2];
    });
    expect(largestDifference(binned.data, [[0, 0, 0], ...rows, [0, 0, 0]].flat())).toBeLessThan(1e-12);
    expect(() => binner.bin(toPanel(values), 3, binned, 3)).toThrow(/no room/);
  });

  test("gives the scatter of the pixels that are left", () => {
    const property = fc.property(...sizes, (seed, bins, count) => {
      const pixels = randomMatrix(count, bins, seed);
      const isLeft = (pixel) => (pixel + seed) % 3 === 0;
      const kept = fromRows(rowsOf(pixels).filter((_, pixel) => !isLeft(pixel)));
      const means = rowsOf(transpose(kept)).map((column) => column.reduce((a, b) => a + b) / kept.rows);
      const offsets = matrixOf(kept.rows, bins, (i, j) => (entry(kept, i, j) - means[j]) / Math.sqrt(kept.rows));
      const cloud = new PixelCloud(pixels);
      const { mean, covariance } = cloud.scatterWithout(cloud.all.filter(isLeft));
      expect(largestDifference(mean.data, means)).toBeLessThan(1e-12);
      expect(largestDifference(covariance.data, plainProduct(transpose(offsets), offsets).data)).toBeLessThan(1e-12);
    });
    fc.assert(property, { seed: 1, numRuns: 20 });
  });

  test("measures r = C v by v'C v, also where C is singular", () => {
    const property = fc.property(...sizes, (seed, bins, count) => {
      const [factor, along] = [randomMatrix(2 * bins + 5, bins, seed), randomMatrix(count, bins, seed + 1)];
      if (seed % 2) for (const row of rowsOf(factor)) row[seed % bins] = 0;
      const covariance = plainProduct(transpose(factor), factor);
      const rows = plainProduct(along, covariance);
      const expected = rowsOf(rows).map((row, i) => apply(along, row)[i]);
      expect(expected[0]).toBeCloseTo(dot(rowsOf(rows)[0], rowsOf(along)[0]), 8);
      expect(largestDifference(mahalanobis(covariance, 0, rows), expected)).toBeLessThan(1e-7);
    });
    fc.assert(property, { seed: 1, numRuns: 20 });
  });

  test("lists and splits scores, with ties too", () => {
    const property = fc.property(
      fc.array(fc.nat(12), { minLength: 1, maxLength: 99, size: "max" }),
      fc.nat(),
      (given, draw) => {
        const scores = Float64Array.from([0, ...given.map((score) => score + 1), -1]);
        const [picks, rank] = [rowsAbove(scores, 0), draw % given.length];
        const listed = given.map((_, i) => i + 1);
        expect([...picks]).toEqual(listed);
        const score = splitAtRank(scores, picks, rank);
        expect(score).toBe(scores.toSorted()[rank + 2]);
        expect(picks.every((pick, i) => (i < rank ? scores[pick] <= score : scores[pick] >= score))).toBe(true);
        expect([...picks.sort()]).toEqual(listed);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 100 });
  });
});
