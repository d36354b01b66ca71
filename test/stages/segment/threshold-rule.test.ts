import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { gaussian, seededRandom } from "../../../src/common/random.js";
import { ScoreHistogram } from "../../../src/stages/segment/histogram.js";
import { chooseThreshold } from "../../../src/stages/segment/threshold-rule.js";

const random = seededRandom(1);
const normal = () => gaussian(random);
const draw = (count, next) => Float32Array.from({ length: count }, next);
const above = (scores, threshold) => scores.reduce((count, score) => count + Number(score > threshold), 0);

// The target's own spectrum scores 1.
const CALIBRATION = { sure: 0.5, caution: 1 };
const BACKGROUNDS = {
  normal: draw(200_000, () => 0.04 * normal()),
  "heavy-tailed": draw(200_000, () => 0.015 * normal() * Math.exp(0.4 * normal())),
};
const targets = (count, level = 1) => draw(count, () => level + 0.02 * normal());

function thresholdOf(parts, calibration, falseAlarmRate?) {
  const histogram = new ScoreHistogram();
  for (const part of parts) histogram.add(part);
  return chooseThreshold(histogram, calibration, { falseAlarmRate }).threshold;
}

describe.each(Object.entries(BACKGROUNDS))("on a %s background", (_, background) => {
  test("a scene without the material comes out nearly empty, at 10 million pixels too", () => {
    for (const copies of [1, 50]) {
      expect(above(background, thresholdOf(new Array(copies).fill(background), CALIBRATION))).toBeLessThan(10);
    }
  });

  test.each([1, 2_000, 200_000, 2_000_000])("all of %i target pixels are found, and little else", (count) => {
    const planted = targets(count);
    const threshold = thresholdOf([background, planted], CALIBRATION);
    expect(above(planted, threshold)).toBe(count);
    expect(above(background, threshold)).toBeLessThan(40);
  });

  test("faint targets are found where they stand clear of the background", () => {
    const planted = targets(100, 0.4);
    expect(above(planted, thresholdOf([background, planted], CALIBRATION))).toBe(100);
    expect(above(planted, thresholdOf([background, planted], { sure: 0.5 }))).toBe(0);
    expect(above(planted, thresholdOf([background, planted], { ...CALIBRATION, least: 0.49 }))).toBe(0);
  });

  test.each([0, 2_000, 200_000])("the false-alarm rate is the background's, beside %i target pixels", (count) => {
    const planted = targets(count);
    for (const rate of [0.3, 1e-2, 1e-3, 1e-4]) {
      const threshold = thresholdOf([background, planted], CALIBRATION, rate);
      expect(Math.abs(Math.log(above(background, threshold) / background.length / rate))).toBeLessThan(Math.log(1.5));
      expect(above(planted, threshold)).toBe(count);
    }
  });

  test("with no target to go by, outliers are found and little else", () => {
    const threshold = thresholdOf([background, targets(50)], {});
    expect(threshold).toBeLessThan(0.9);
    expect(above(background, threshold)).toBeLessThan(100);
  });
});

test("any scores give a finite threshold, which a lower rate never lowers", () => {
  const scores = fc.array(fc.float({ min: -100, max: 100, noNaN: true }), { maxLength: 200, size: "max" });
  const property = fc.property(scores, fc.constantFrom({}, CALIBRATION), (values, calibration) => {
    const [automatic, ...byRate] = [undefined, 0.5, 0.05, 1e-9].map((rate) =>
      thresholdOf([Float32Array.from(values)], calibration, rate),
    );
    expect([automatic, ...byRate].every(Number.isFinite)).toBe(true);
    expect(byRate).toEqual(byRate.toSorted((a, b) => a - b));
  });
  fc.assert(property, { seed: 1, numRuns: 20, examples: [[[3, 3, 3], CALIBRATION]] });
});
