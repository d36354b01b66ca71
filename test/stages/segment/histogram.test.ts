import fc from "fast-check";
import { expect, test } from "vitest";
import { ScoreHistogram } from "../../../src/stages/segment/histogram.js";

function histogramOf(...parts) {
  const histogram = new ScoreHistogram();
  for (const part of parts) histogram.add(Float32Array.from(part));
  return histogram;
}

const ramp = Array.from({ length: 20000 }, (_, i) => (i + 0.5) / 20000);

test.each([
  ["tiny", (u) => 1e-12 * Math.log(u / (1 - u))],
  ["huge", (u) => -1e9 * Math.log(1 - u)],
  ["negative", (u) => Math.log(u)],
  ["crowded below 1", (u) => 1 - 1e-3 * (1 - u) ** 0.5],
  ["on both sides of 1", (u) => 3 * u * u],
])("tail quantiles and counts of %s scores are right to a few pixels", (_, scoreAt) => {
  const scores = Float32Array.from(ramp, scoreAt);
  const histogram = histogramOf(scores);
  for (const above of [10000, 2000, 200, 20]) {
    const level = histogram.quantile(1 - above / scores.length);
    expect(Math.abs(scores.filter((score) => score > level).length - above)).toBeLessThan(3);
    expect(Math.abs(histogram.countAbove(scores[scores.length - above - 1]) - above)).toBeLessThan(3);
  }
});

test("any floats, in any order, give the same ordered quantiles within their range", () => {
  const floats = fc.array(fc.float(), { maxLength: 30 });
  const shares = [0, 0.3, 0.9, 1];
  const property = fc.property(floats, floats, (a, b) => {
    const finite = [...a, ...b, 7].filter(Number.isFinite);
    const [one, other] = [histogramOf(a, b, [7]), histogramOf([7], b, a)];
    const levels = shares.map((share) => one.quantile(share) + 0);
    expect(levels).toEqual(shares.map((share) => other.quantile(share) + 0));
    expect(levels).toEqual(levels.toSorted((x, y) => x - y));
    expect([levels[0], levels[3]]).toEqual([Math.min(...finite) + 0, Math.max(...finite) + 0]);
    expect(one.count).toBe(finite.length);
  });
  fc.assert(property, { seed: 1, numRuns: 20 });
});

test("equal scores have that quantile, and none is above it", () => {
  const histogram = histogramOf([0.75, 0.75, Number.NaN]);
  expect([histogram.count, histogram.quantile(0.99), histogram.countAbove(0.75)]).toEqual([2, 0.75, 0]);
});
