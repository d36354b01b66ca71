import { describe, expect, test } from "vitest";
import { add, dotRows, norm, product, transpose } from "../../../src/compute/linalg/matrix.js";
import { solveScene, upperQuantile } from "../../../src/demix/solvers/scene-solver.js";
import { randomMatrix } from "../../support/matrices.js";
import { plant } from "../../support/planted.js";
import { paperProblem } from "../../support/problems.js";

const SHAPE = { bands: 30, pixels: 600, rank: 3, atoms: 3, active: 18 };

describe.each([
  ["column", 3],
  ["entry", 1],
])("with %s sparsity", (sparsity, perPixel) => {
  const { scene, atoms, coefficients } = plant({ ...SHAPE, perPixel });
  const noisy = add(scene, randomMatrix(SHAPE.pixels, SHAPE.bands, 9), 0.02);
  async function solve(pixels, settings) {
    const { problem, candidates } = paperProblem(pixels, atoms, { sparsity, nu: 1e-3 });
    return { ...(await solveScene(problem, candidates, settings)), scale: problem.scales[0], problem, candidates };
  }

  test("planted coefficients are recovered", async () => {
    const { cross, products, scale, converged, active } = await solve(scene, { lambda: 0.12 });
    const s = transpose(coefficients);
    const error = (found, planted, factor) => norm(add(found, planted, -factor).data) / norm(found.data);
    expect([converged, active]).toEqual([true, SHAPE.active]);
    expect(error(cross, product(s, scene), scale)).toBeLessThan(0.01);
    expect(error(products, dotRows(s, s), scale ** 2)).toBeLessThan(0.01);
  });

  test.each([0.1, 0.01])(
    "at lambda %f, the gap of a fit that is cut short bounds how far it is off",
    async (lambda) => {
      const done = await solve(noisy, { lambda });
      expect([done.converged, done.dense]).toEqual([true, lambda === 0.01]);
      for (const iterations of [1, 2, 3]) {
        const early = await solve(noisy, { lambda, iterations });
        expect([early.converged, early.sweeps]).toEqual([false, iterations]);
        expect(early.objective).toBeGreaterThan(done.objective);
        expect(early.objective * (1 - early.gap)).toBeLessThanOrEqual(done.objective);
      }
    },
  );

  test("a warm start ends at the same optimum", async () => {
    const [start, cold] = [await solve(noisy, { lambda: 0.12 }), await solve(noisy, { lambda: 0.1 })];
    const warm = await solveScene(start.problem, start.candidates, { lambda: 0.1, from: start });
    expect(warm.objective / cold.objective).toBeCloseTo(1, 4);
  });

  test("at a lambda that no pixel reaches, S is zero and the objective is the nuclear norm", async () => {
    const { active, gap, objective, problem } = await solve(noisy, { lambda: 10 });
    expect([active, gap]).toEqual([0, expect.closeTo(0, 9)]);
    expect(objective).toBeCloseTo(
      problem.sigma.reduce((sum, value) => sum + value - 1e-3 / 2, 0),
      8,
    );
  });
});

test("a quantile needs only the largest values", () => {
  expect(upperQuantile(Float32Array.of(96, 97, 98, 99), 100, 0.01)).toBeCloseTo(98.01, 9);
  expect(upperQuantile(new Float32Array(), 100, 0.01)).toBe(0);
});
