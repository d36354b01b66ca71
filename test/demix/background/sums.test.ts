import fc from "fast-check";
import { expect, test } from "vitest";
import { dotRows, meanRow, pickRows, stack, subtractRow, transpose } from "../../../src/compute/linalg/matrix.js";
import { Background } from "../../../src/demix/background/background.js";
import { countOf, mergeSums, momentsOf } from "../../../src/demix/background/sums.js";
import { entry, largestDifference, randomMatrix } from "../../support/matrices.js";
import { sumsOf } from "../../support/problems.js";
import { closeTo } from "../../support/rasters.js";

const someBands = fc.subarray([0, 1, 3, 4, 5]).map((bands) => [...bands, 2].sort());

test("merged sums are those of all the pixels, on the bands that both have, wherever each is centred", () => {
  fc.assert(
    fc.property(someBands, someBands, fc.nat(999), (first, second, seed) => {
      const [a, b] = [randomMatrix(7, 6, seed), randomMatrix(12, 6, seed + 1)];
      const centred = (pixels, bands, step) =>
        sumsOf(
          pixels,
          bands,
          bands.map((band) => step * band),
        );
      const merged = mergeSums(centred(a, first, 1), centred(b, second, -3));
      const whole = sumsOf(stack(a, b), merged.bands, [...merged.centre]);
      expect(merged.bands).toEqual(first.filter((band) => second.includes(band)));
      expect([countOf(merged), merged.largest]).toEqual([19, whole.largest]);
      expect(largestDifference(merged.gram.data, whole.gram.data)).toBeLessThan(1e-9);
    }),
    { seed: 1 },
  );
});

test("the moments and the covariance are the pixels', on the bands asked for", () => {
  const pixels = randomMatrix(20, 6, 1);
  const sums = sumsOf(pixels, [1, 2, 4], [5, -2, 0.5]);
  const deviations = pickRows(transpose(subtractRow(pixels, meanRow(pixels))), [1, 4]);
  const scatter = dotRows(deviations, deviations);
  const { mean, covariance } = new Background(sums, [1, 4]);
  expect([...mean]).toEqual(closeTo([1, 4].map((band) => meanRow(pixels)[band])));
  expect([...covariance.data]).toEqual(closeTo([...scatter.data].map((value) => value / 19)));
  expect(momentsOf(sums).variance[2]).toBeCloseTo(entry(scatter, 1, 1) / 20, 9);
});
