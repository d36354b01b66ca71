import fc from "fast-check";
import { expect, test } from "vitest";
import { dotRows, matrixOf, product } from "../../src/compute/linalg/matrix.js";
import { BandMapping } from "../../src/engine/band-mapping.js";
import { entry, largestDifference, randomMatrix } from "../support/matrices.js";

const BANDS = [0, 2, 3, 7, 8, 11];

test("products with a panel are products with the detector's own bands, measured from its origin", () => {
  fc.assert(
    fc.property(fc.subarray(BANDS, { minLength: 1 }), fc.nat(999), (own, seed) => {
      const [pixels, centre, origin] = [9, 1, 1].map((rows, i) => randomMatrix(rows, 12, seed + i));
      const frame = { bands: BANDS, centre: BANDS.map((band) => centre.data[band]) };
      const mapping = new BandMapping(
        frame,
        own,
        Float64Array.from(own, (band) => origin.data[band]),
      );
      const panel = matrixOf(9, 7, (i, j) => (j === 6 ? 1 : entry(pixels, i, BANDS[j]) - frame.centre[j]));
      const y = matrixOf(9, own.length, (i, j) => entry(pixels, i, own[j]) - origin.data[own[j]]);
      const [rows, weights] = [randomMatrix(2, own.length, seed + 3), randomMatrix(2, 9, seed + 4)];
      expect(largestDifference(dotRows(mapping.toPanel(rows), panel).data, dotRows(rows, y).data)).toBeLessThan(1e-12);
      const summed = mapping.fromPanel(product(weights, panel));
      expect(largestDifference(summed.data, product(weights, y).data)).toBeLessThan(1e-12);
    }),
    { seed: 1 },
  );
});
