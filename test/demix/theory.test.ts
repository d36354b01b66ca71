import { expect, it } from "vitest";
import { Arena } from "../../src/compute/kernels/arena.js";
import {
  add,
  fromRows,
  identity,
  matrixOf,
  norm,
  product,
  rowsOf,
  unitRows,
  zeros,
} from "../../src/compute/linalg/matrix.js";
import { loadBackend } from "../../src/compute/load-backend.js";
import { solveApg } from "../../src/demix/solvers/apg.js";
import { theoryOf } from "../../src/demix/theory.js";
import { relativeError } from "../support/apg-contract.js";
import { describeWith, python } from "../support/environment.js";
import { fromPanels, plant, toPanels } from "../support/planted.js";

// Each quantity from its definition, with the projections written out in full.
const DEFINITIONS = `
import json, sys, numpy as np
from scipy.linalg import orth, eigh
L, D, S = (np.array(a).T for a in json.loads(sys.argv[1]))
(f, n), d = L.shape, D.shape[1]
U, _, V = np.linalg.svd(L)
U, V = U[:, :2], V[:2].T
PU, PV = U @ U.T, V @ V.T
PL = np.eye(f * n) - np.kron(np.eye(f) - PU, np.eye(n) - PV)
def mu(support):
    basis = orth(np.stack([np.outer(D[:, i], np.eye(n)[j]).ravel() for i, j in zip(*np.nonzero(support))], 1))
    return np.linalg.norm(PL @ basis, 2)
X = D.T @ U @ V.T
print(json.dumps([*np.linalg.eigvalsh(D.T @ D)[[0, -1]], eigh(D.T @ (np.eye(f) - PU) @ D, D.T @ D)[0][-1],
    ((PU @ D) ** 2).sum(0).max(), PV.diagonal().max(), mu(S), mu(np.tile(S.any(0), (d, 1))),
    np.abs(X).max(), np.linalg.norm(X, axis=0).max()]))`;

describeWith(["python"], "against the definitions", () => {
  it.each([1, 2])("measures a planted problem (seed %i)", (seed) => {
    const { background, atoms, coefficients } = plant({
      bands: 12,
      pixels: 30,
      rank: 2,
      atoms: 4,
      active: 5,
      perPixel: 2,
      seed,
    });
    const lists = [background, atoms, coefficients].map((matrix) => rowsOf(matrix).map((row) => [...row]));
    const { frameBounds, betaU, gammaU, gammaV, entry, column } = theoryOf(background, atoms, coefficients, 2);
    expect([...frameBounds, betaU, gammaU, gammaV, entry.mu, column.mu, entry.xi, column.xi]).toEqual(
      JSON.parse(python(DEFINITIONS, JSON.stringify(lists))).map((value) => expect.closeTo(value, 5)),
    );
    expect([entry.sparsity, column.sparsity]).toEqual([10, 5]);
  });
});

/** A flat background of 400 pixels, and one atom, nearly at right angles to it, in one pixel. */
function easyProblem(lean) {
  const background = matrixOf(400, 3, (_, band) => (band === 0 ? 1 : 0));
  const coefficients = zeros(400, 1);
  coefficients.data[7] = 2;
  return { background, coefficients, atoms: unitRows(fromRows([[lean, 1, 0]])) };
}

it("gives the theorems' bounds where they can be worked by hand", () => {
  const { background, atoms, coefficients } = easyProblem(0);
  const { entry, column } = theoryOf(background, atoms, coefficients, 1);
  // mu = 1/20, gammaV = 1/400, xi = 0, betaU = 1 and the frame is tight.
  expect(entry.sparsityBound).toBeCloseTo((0.95 ** 2 / 2) * 400, 6);
  expect(entry.lambdaInterval).toEqual([expect.closeTo(0, 9), expect.closeTo(0.9, 6)]);
  expect(column.sparsityBound).toBeCloseTo(361, 6);
  expect(column.lambdaInterval).toEqual([expect.closeTo(0.05 / 360, 9), expect.closeTo(0.9, 6)]);
});

it("recovers S inside the interval of Theorem 1, and not well above it", async () => {
  const { background, atoms, coefficients } = easyProblem(0.1);
  const { holds, lambdaInterval } = theoryOf(background, atoms, coefficients, 1).entry;
  expect(holds).toBe(true);
  const solve = async (lambda) => {
    const pixels = toPanels(add(background, product(coefficients, atoms)), 240);
    const penalty = { sparsity: "entry", nonnegative: false } as const;
    const settings = { lambda, nu: 1e-5, iterations: 3000, tolerance: 1e-8, decay: 0.95 };
    const solved = await solveApg(
      await loadBackend(),
      { pixels, transform: identity(3), atoms, penalty, ...settings },
      new Arena(2 ** 16),
    );
    return fromPanels(solved.coefficients);
  };
  for (const lambda of lambdaInterval) expect(relativeError(await solve(lambda), coefficients)).toBeLessThan(1e-2);
  expect(norm((await solve(2 * lambdaInterval[1])).data)).toBe(0);
});

it("guarantees nothing for an atom inside the background", () => {
  const { background, atoms, coefficients } = easyProblem(1e9);
  const { gammaU, entry, column } = theoryOf(background, atoms, coefficients, 1);
  expect([gammaU, entry.mu, column.mu]).toEqual(Array(3).fill(expect.closeTo(1, 6)));
  expect([entry.holds, column.holds]).toEqual([false, false]);
});
