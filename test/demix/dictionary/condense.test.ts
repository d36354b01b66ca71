import fc from "fast-check";
import { expect, test } from "vitest";
import { gaussian, seededRandom } from "../../../src/common/random.js";
import { condense, workingSpectra } from "../../../src/demix/dictionary/condense.js";

const SHAPES = [
  [900, 100, 100, 100],
  [100, 900, 100, 100],
  [100, 100, 500, 900],
];

function examples(count) {
  const random = seededRandom(1);
  return Array.from({ length: count }, (_, i) => {
    const brightness = 0.5 + random();
    return Float64Array.from(SHAPES[i % 3], (value) => brightness * value + 5 * gaussian(random));
  });
}

test.each([900, 100_000])("finds each material's mean among %i examples, in their units", (count) => {
  const condensed = condense(examples(count), 3);
  for (const shape of SHAPES) {
    expect(condensed.filter((found) => shape.every((value, i) => Math.abs(found[i] / value - 1) < 0.06))).toHaveLength(
      1,
    );
  }
  expect(condense(examples(count), 3)).toEqual(condensed);
});

test("keeps up to 64 spectra, and condenses more", () => {
  expect(workingSpectra(examples(64))).toEqual(examples(64));
  expect(workingSpectra(examples(65))).toHaveLength(16);
});

test("stays within the examples' range, with copies and zeros among them", () => {
  const spectrum = fc.array(fc.integer({ min: -2, max: 2 }), { minLength: 3, maxLength: 3 });
  const property = fc.property(
    fc.array(spectrum, { minLength: 1, maxLength: 60 }),
    fc.integer({ min: 1, max: 9 }),
    (all, most) => {
      const condensed = condense(
        all.map((values) => Float64Array.from(values)),
        most,
      );
      expect(condensed.length).toBeGreaterThan(0);
      expect(condensed.length).toBeLessThanOrEqual(most);
      for (const value of condensed.flatMap((each) => [...each])) expect(Math.abs(value)).toBeLessThan(2 + 1e-9);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});
