import { expect, it } from "vitest";
import { seededRandom } from "../../../src/common/random.js";
import { dotRows, fromRows, norm, product, rowsOf } from "../../../src/compute/linalg/matrix.js";
import { learnAtoms } from "../../../src/demix/dictionary/learn.js";
import { plant } from "../../support/planted.js";

const planted = plant({ bands: 25, pixels: 300, rank: 1, atoms: 5, active: 300, perPixel: 2 });
const examples = product(planted.coefficients, planted.atoms);

it("finds the atoms that sparse examples were made of", () => {
  const { atoms } = learnAtoms(examples, 5, 0.3, seededRandom(0));
  for (const cosines of rowsOf(dotRows(planted.atoms, atoms)))
    expect(Math.max(...cosines.map(Math.abs))).toBeGreaterThan(0.999);
});

it("trades the fit for sparsity as rho grows, and repeats itself for a seed", () => {
  const [fine, coarse, again] = [0.01, 1, 1].map((rho) => learnAtoms(examples, 5, rho, seededRandom(3)));
  expect(fine.residual).toBeLessThan(0.01);
  expect(coarse.residual).toBeGreaterThan(0.2);
  expect(again).toEqual(coarse);
});

it("leaves no atom as the noise that it began as", () => {
  const { atoms } = learnAtoms(fromRows([[0.3, 0.4, 0, 0]]), 3, 50, seededRandom(0));
  for (const atom of rowsOf(atoms)) {
    expect([...atom]).toEqual([0.6, 0.8, 0, 0].map((value) => expect.closeTo(value, 9)));
    expect(norm(atom)).toBeCloseTo(1, 12);
  }
});
