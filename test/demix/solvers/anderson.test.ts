import { expect, test } from "vitest";
import { Anderson } from "../../../src/demix/solvers/anderson.js";
import { largestDifference } from "../../support/matrices.js";

const FIXED = Float64Array.of(1, -2, 3, 0.5, 4, -1);
const RATES = [0.99, 0.99, 0.8, 0.8, -0.5, 0.3];
const step = (x) => x.map((value, i) => FIXED[i] + RATES[i] * (value - FIXED[i]));

function iterate(anderson, x, steps) {
  const result = step(x);
  const next =
    anderson.next(
      result,
      result.map((value, i) => value - x[i]),
    ) ?? result;
  return steps === 1 ? next : iterate(anderson, next, steps - 1);
}

test("a linear map with four rates is solved in a few steps, where plain ones would take a thousand", () => {
  expect(largestDifference(iterate(new Anderson(), new Float64Array(6), 7), FIXED)).toBeLessThan(1e-5);
});

test("it stays at the fixed point, where its residuals are all zero", () => {
  expect(iterate(new Anderson(), FIXED, 9)).toEqual(FIXED);
});

test("after forgetting, it takes a plain step", () => {
  const anderson = new Anderson();
  const x = iterate(anderson, new Float64Array(6), 3);
  anderson.forget();
  expect(iterate(anderson, x, 1)).toEqual(step(x));
});
