import { describe, expect, test } from "vitest";
import {
  add,
  apply,
  dot,
  dotRows,
  matrixOf,
  norm,
  product,
  rowsOf,
  transpose,
} from "../../../src/compute/linalg/matrix.js";
import { applyMetric, mainCorrections, metricAt, startingMetric } from "../../../src/demix/solvers/metric.js";
import { normalize } from "../../../src/demix/solvers/problem.js";
import { entry, largestDifference, randomMatrix } from "../../support/matrices.js";
import { plant } from "../../support/planted.js";
import { paperProblem } from "../../support/problems.js";

describe.each([1, 2])("the metric of %i atoms", (count) => {
  const { scene, atoms, coefficients } = plant({
    bands: 90,
    pixels: 500,
    rank: 6,
    atoms: count,
    active: 12,
    perPixel: 1,
  });
  const pixels = add(scene, randomMatrix(500, 90, 9), 0.02);
  const { problem } = paperProblem(pixels, atoms);
  const m = normalize(problem, pixels);
  const s = matrixOf(count, 500, (atom, pixel) => 0.9 * entry(coefficients, pixel, atom) * problem.scales[0]);
  const residual = add(m, product(transpose(s), problem.atoms), -1);
  const sums = { cross: product(s, m), products: dotRows(s, s) };
  const [quick, exact] = [false, true].map((isExact) => metricAt(problem, sums, problem.nu, isExact));

  test("is the inverse root of R R'", () => {
    const whitened = applyMetric(exact, residual);
    const unit = matrixOf(90, 90, (i, j) => Number(i === j));
    expect(largestDifference(product(transpose(whitened), whitened).data, unit.data)).toBeLessThan(1e-8);
  });

  test("is the same from a subspace, to a thousandth of its change", () => {
    expect(quick.basis.rows).toBeLessThan(0.6 * 90);
    const [fromQuick, fromExact, atStart] = [quick, exact, startingMetric(problem, problem.nu)].map((metric) =>
      applyMetric(metric, m),
    );
    expect(norm(add(fromQuick, fromExact, -1).data) / norm(add(atStart, fromExact, -1).data)).toBeLessThan(1e-3);
    expect(quick.sumOver((sigma) => sigma) / exact.sumOver((sigma) => sigma)).toBeCloseTo(1, 7);
  });

  test("gives squared norms from its diagonal and a few corrections", () => {
    const { rows, weights } = mainCorrections(quick, 1e-3);
    expect(weights.length).toBeLessThan(15);
    const weighted = rowsOf(applyMetric(exact, m));
    const errors = rowsOf(m).map((pixel, i) => {
      const diagonal = dot(
        quick.diagonal,
        pixel.map((value) => value ** 2),
      );
      const corrections = dot(
        weights,
        apply(rows, pixel).map((value) => value ** 2),
      );
      return Math.abs(diagonal + corrections - dot(weighted[i], pixel)) / diagonal;
    });
    expect(Math.max(...errors)).toBeLessThan(1e-3);
  });
});
