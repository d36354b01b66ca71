import fc from "fast-check";
import { expect, test } from "vitest";
import { fairShare, toDigits } from "../../src/common/numbers.js";
import { seededRandom } from "../../src/common/random.js";

test("a fair share is the largest that keeps within the total", () => {
  const random = seededRandom(1);
  const below = (limit) => Math.floor(random() * limit);
  for (let trial = 0; trial < 500; trial++) {
    const needs = Array.from({ length: 1 + below(6) }, () => below(20));
    const total = below(80);
    const used = (share) => needs.reduce((sum, need) => sum + Math.min(need, share), 0);
    const share = fairShare(needs, total);
    expect(used(share)).toBeLessThanOrEqual(total);
    if (share < Math.max(...needs)) expect(used(share + 1)).toBeGreaterThan(total);
  }
});

test("rounds to significant digits as toPrecision does, at ties and at powers of ten too", () => {
  const decimal = fc
    .tuple(fc.integer(), fc.integer({ min: -30, max: 30 }))
    .map(([n, power]) => Number(`${n}5e${power}`));
  const nearPower = fc.tuple(fc.integer({ min: -25, max: 25 }), fc.integer({ min: -3, max: 3 }));
  const value = fc.oneof(
    fc.double(),
    decimal,
    nearPower.map(([power, bits]) => 10 ** power * (1 + bits * 2 ** -52)),
  );
  const property = fc.property(value, fc.integer({ min: 1, max: 12 }), (number, digits) => {
    expect(toDigits(number, digits) + 0).toBe(Number(number.toPrecision(digits)));
  });
  fc.assert(property, { seed: 1, numRuns: 5000 });
});
