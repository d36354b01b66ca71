import { expect, test } from "vitest";
import { median, quantile } from "../../src/spectra/statistics.js";

test("a quantile is of the finite values alone, and leaves them in their order", () => {
  const values = Float64Array.of(10, Number.NaN, -Infinity, 9, Infinity, -2, Number.NaN);
  expect([0, 0.5, 1].map((share) => quantile(values, share))).toEqual([-2, 9, 10]);
  expect(values[0]).toBe(10);
  expect([median([]), median([Number.NaN, Infinity, -Infinity])]).toEqual([Number.NaN, Number.NaN]);
});
