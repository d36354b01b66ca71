import { expect, it } from "vitest";
import { Arena } from "../../src/compute/kernels/arena.js";
import { eigen, orthonormalize } from "../../src/compute/linalg/decompose.js";
import { add, dotRows, fromRows, identity, norm, product, rowsOf, transpose } from "../../src/compute/linalg/matrix.js";
import { solveApg } from "../../src/demix/solvers/apg.js";
import { solveApgWarm } from "../../src/demix/solvers/apg-warm.js";
import { randomMatrix } from "./matrices.js";
import { fromPanels, plant, toPanels } from "./planted.js";

export const relativeError = (found, expected) => norm(add(found, expected, -1).data) / norm(expected.data);

async function demix(backend, { scene, atoms }, sparsity, lambda, more = {}, solve = solveApg) {
  const solution = await solve(
    backend,
    {
      pixels: toPanels(scene, backend.panelPixels),
      transform: identity(scene.columns),
      atoms,
      penalty: { sparsity, nonnegative: false },
      lambda,
      nu: 1e-4,
      iterations: 600,
      tolerance: 1e-6,
      decay: 0.95,
      ...more,
    },
    new Arena(2 ** 20),
  );
  const coefficients = fromPanels(solution.coefficients);
  return { ...solution, coefficients, background: add(scene, product(coefficients, atoms), -1) };
}

/** What Algorithm 1 must do on every backend. */
export function apgContract(load) {
  it.each([
    ["thin", 8],
    ["fat", 45],
  ])("recovers a planted L and S under the entry model, with a %s dictionary", async (_, atoms) => {
    const planted = plant({ bands: 30, pixels: 500, rank: 2, atoms, active: 25, perPixel: 2 });
    const found = await demix(await load(), planted, "entry", 0.12);
    expect(found.converged).toBe(true);
    expect(relativeError(found.coefficients, planted.coefficients)).toBeLessThan(1e-3);
    expect(relativeError(found.background, planted.background)).toBeLessThan(1e-3);
  });

  it("recovers a planted support and column space under the column model", async () => {
    const planted = plant({ bands: 30, pixels: 500, rank: 3, atoms: 5, active: 15, perPixel: 5 });
    const found = await demix(await load(), planted, "column", 0.2);
    const support = ({ coefficients }) => rowsOf(coefficients).map((row) => norm(row) > 1e-3);
    expect(support(found)).toEqual(support(planted));
    const { values, vectors } = eigen(product(transpose(found.background), found.background));
    expect(Math.sqrt(values[3] / values[2])).toBeLessThan(1e-3);
    const cosines = dotRows(fromRows(rowsOf(vectors).slice(0, 3)), orthonormalize(planted.basis));
    expect(norm(cosines.data) ** 2).toBeCloseTo(3, 6);
  });

  it.each([
    ["entry", 0.12],
    ["column", 0.2],
  ])("starts warm at the optimum of the %s model, where one iteration is enough", async (sparsity, lambda) => {
    const clean = plant({ bands: 30, pixels: 2500, rank: 3, atoms: 4, active: 25, perPixel: 2 });
    const planted = { ...clean, scene: add(clean.scene, randomMatrix(2500, 30, 1), 0.01) };
    const cold = await demix(await load(), planted, sparsity, lambda / 2);
    const warm = await demix(await load(), planted, sparsity, lambda / 2, { tolerance: 1e-5 }, solveApgWarm);
    expect(warm).toMatchObject({ converged: true, iterations: 1 });
    expect(warm.residual.active).toBeGreaterThanOrEqual(25);
    expect(warm.residual.gap).toBeLessThan(1e-4);
    expect(warm.residual.objective).toBeLessThan(cold.residual.objective * (1 + 1e-6));
    expect(relativeError(warm.coefficients, cold.coefficients)).toBeLessThan(0.01);
    // What it reports of R and W, from sums over the active pixels, is what all the pixels give.
    const gram = product(transpose(warm.background), warm.background);
    expect(relativeError(warm.residual.gram, gram)).toBeLessThan(1e-5);
    const { inverse } = warm.metric;
    expect(relativeError(product(inverse, product(gram, inverse)), identity(30))).toBeLessThan(0.01);
  });

  it("says when it stops short", async () => {
    const planted = plant({ bands: 10, pixels: 50, rank: 2, atoms: 2, active: 3, perPixel: 1 });
    expect(await demix(await load(), planted, "entry", 0.2, { iterations: 20 })).toMatchObject({
      iterations: 20,
      converged: false,
    });
  });
}
