import fc from "fast-check";
import { expect, test } from "vitest";
import { gaussian, seededRandom } from "../../../src/common/random.js";
import { cholesky } from "../../../src/compute/linalg/decompose.js";
import { nonnegativeFit, whiten } from "../../../src/compute/linalg/least-squares.js";
import { dot, dotRows, matrixOf, product, rowsOf } from "../../../src/compute/linalg/matrix.js";

const noise = (rows, columns, seed) => {
  const random = seededRandom(seed);
  return matrixOf(rows, columns, () => gaussian(random));
};

test("a non-negative fit meets the optimality conditions, also with copies and more columns than rows", () => {
  const property = fc.property(fc.nat(1e6), fc.integer({ min: 1, max: 14 }), (seed, count) => {
    const [y, ...columns] = rowsOf(noise(count + 1, 9, seed));
    columns.push(columns[0], new Float64Array(9));
    const { weights, squaredResidual } = nonnegativeFit(columns, y);
    const residual = y.map((value, at) => value - columns.reduce((sum, column, i) => sum + weights[i] * column[at], 0));
    expect(squaredResidual).toBeCloseTo(dot(residual, residual), 9);
    for (const [i, column] of columns.entries()) {
      const pull = dot(column, residual);
      expect(weights[i]).toBeGreaterThanOrEqual(0);
      expect(weights[i] > 0 ? Math.abs(pull) : pull).toBeLessThan(1e-5);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test.each([3, 20])("whitening %i rows is undone by the root", (count) => {
  const factor = noise(6, 12, 1);
  const [root, rows] = [cholesky(dotRows(factor, factor)), noise(count, 6, 2)];
  expect([...product(whiten(rows, root), root).data]).toEqual([...rows.data].map((value) => expect.closeTo(value, 10)));
});
