import fc from "fast-check";
import { expect, it } from "vitest";
import { seededRandom } from "../../../src/common/random.js";
import { rocOf, streamRoc } from "../../../src/tools/evaluate/roc.js";
import { describeWith, python } from "../../support/environment.js";

const score = fc.oneof(fc.integer({ min: -3, max: 3 }), fc.float({ noNaN: true }), fc.constant(-0));
const pixels = fc
  .tuple(score, score, fc.array(fc.tuple(score, fc.integer({ min: 0, max: 1 })), { maxLength: 60, size: "max" }))
  .map(([a, b, rest]) => [[a, 0], [b, 1], ...rest]);
const columns = (rows) => [rows.map(([value]) => value), rows.map(([, label]) => label)] as const;

it("gives as AUC the share of pairs won, and a threshold that yields its own rates", () => {
  const property = fc.property(pixels, (rows) => {
    const roc = rocOf(...columns(rows));
    const [background, targets] = [0, 1].map((label) => rows.filter((row) => row[1] === label).map(([value]) => value));
    const won = targets.flatMap((t) => background.map((b) => (t > b ? 1 : t === b ? 0.5 : 0)));
    expect(roc.auc).toBeCloseTo(won.reduce((a, b) => a + b, 0) / won.length, 12);
    const above = (values, threshold) => values.filter((value) => value > threshold).length / values.length;
    if (rows.some(([value]) => !Number.isFinite(value))) return;
    expect([roc.tpr, roc.fpr]).toEqual([above(targets, roc.threshold), above(background, roc.threshold)]);
    const best = Math.max(...rows.map(([value]) => above(targets, value) - above(background, value)));
    expect(roc.tpr - roc.fpr).toBeCloseTo(best, 12);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

it("streams to the same figures however few levels fit in memory", async () => {
  const property = fc.asyncProperty(pixels, fc.integer({ min: 1, max: 9 }), async (rows, levels) => {
    const walk = async (visit) => {
      for (const [value, label] of rows) visit(value, label === 1);
    };
    expect(await streamRoc(walk, levels)).toEqual(rocOf(...columns(rows)));
  });
  await fc.assert(property, { seed: 2, numRuns: 300 });
});

it("leaves out NaN in either array", () => {
  const roc = rocOf([0.9, Number.NaN, 0.1, 1], [1, 1, 0, Number.NaN]);
  expect(roc).toMatchObject({ auc: 1, positives: 1, negatives: 1, threshold: 0.5 });
});

describeWith(["python"], "beside scikit-learn", () => {
  it("has its AUC, average precision and best point, with and without ties", () => {
    const random = seededRandom(3);
    const cases = [4, 50, 1e9].map((steps) => {
      const truth = Array.from({ length: 900 }, () => Number(random() < 0.1));
      return [truth.map((label) => Math.round(steps * (random() + 0.4 * label * random()))), truth] as const;
    });
    const source = `
import json, sys
from sklearn.metrics import average_precision_score, roc_auc_score, roc_curve
def figures(score, truth):
    fpr, tpr, _ = roc_curve(truth, score)
    return roc_auc_score(truth, score), average_precision_score(truth, score), max(tpr - fpr)
print(json.dumps([figures(*case) for case in json.loads(sys.argv[1])]))`;
    const expected = JSON.parse(python(source, JSON.stringify(cases)));
    cases.forEach(([scores, truth], i) => {
      const { auc, averagePrecision, tpr, fpr } = rocOf(scores, truth);
      expect([auc, averagePrecision, tpr - fpr]).toEqual(expected[i].map((value) => expect.closeTo(value, 12)));
    });
  });
});
