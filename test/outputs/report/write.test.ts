import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, it } from "vitest";
import { LIMITS } from "../../../src/common/limits.js";
import { earlierScenery, readReportData } from "../../../src/outputs/report/earlier.js";
import { cutToListed } from "../../../src/outputs/report/input.js";
import { scoreAbove, unpack } from "../../../src/outputs/report/page/decode.js";
import { allowanceOf } from "../../../src/outputs/report/target.js";
import { ROOT, scratchFolders } from "../../support/environment.js";
import { reportInput, verificationOf, writePlaced } from "../../support/report-input.js";

const folder = scratchFolders();
const FIXTURE = join(ROOT, "test/fixtures/report-1.html");

async function written(input) {
  const path = join(folder(), "report.html");
  await writePlaced(path, input);
  return { path, data: await readReportData(path) };
}
async function fromEarlier(report, options) {
  const input = reportInput(options);
  return { ...input, scene: { scenery: await earlierScenery(report, input.targets[0].score), path: "line.hdr" } };
}
const spectrumAt = ({ scenery }, key) => unpack(scenery.sights[key].spectrum).slice(0, 2).map(Math.round);

it("flags at its opening level exactly the pixels of the mask, whatever the scores and the threshold", async () => {
  const score = fc.oneof(fc.float({ noDefaultInfinity: true }), fc.integer({ min: -2, max: 2 }));
  const scores = fc.array(score, { minLength: 12, maxLength: 12 });
  const property = fc.asyncProperty(scores, score.filter(Number.isFinite), async (values, threshold) => {
    const input = reportInput({ width: 4, height: 3, threshold, peaks: [] });
    input.targets[0].score.readRows = async () => Float32Array.from(values);
    const [{ counts, levels }] = (await written(input)).data.targets;
    expect(counts[0]).toBe(values.filter(Number.isNaN).length);
    expect(counts.slice(levels.home + 1).reduce((a, b) => a + b, 0)).toBe(values.filter((v) => v > threshold).length);
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
});

it("finds the peaks under the threshold to the pixel in a reduced scene", async () => {
  const peaks = [
    { row: 901, column: 333, peak: 0.45 },
    { row: 4, column: 998, peak: 0.3 },
  ];
  const { data } = await written(reportInput({ width: 1000, height: 1000, peaks }));
  expect(data.targets[0].image.factor).toBe(2);
  expect(data.targets[0].places.slice(0, 2)).toMatchObject(peaks.map(({ row, column }) => ({ row, column })));
  expect(spectrumAt(data, "901,333")).toEqual([901, 333]);
});

it("lets the slider reach strong targets far above a narrow background", async () => {
  const { data } = await written(
    reportInput({ threshold: 0.25, peaks: [{ row: 3, column: 3, peak: 8 }], height: 400 }),
  );
  expect(scoreAbove(255, data.targets[0].levels)).toBeGreaterThanOrEqual(8);
});

it("keeps the picture and the spectra through a new threshold, in the same file", async () => {
  const { path, data: before } = await written(reportInput());
  await writePlaced(path, await fromEarlier(path, { threshold: 0.3 }));
  const after = await readReportData(path);
  expect(after.scenery).toEqual(before.scenery);
  expect(after.targets[0].places[2]).toMatchObject({ row: 5, column: 50, extent: { pixels: 1 } });
  expect(spectrumAt(after, "5,50")).toEqual([5, 50]);
});

it("reads a report of format 1, refuses a newer one, and does without one that is cut or another scene's", async () => {
  const size = { width: 6, height: 4, peaks: [] };
  expect(spectrumAt((await written(await fromEarlier(FIXTURE, size))).data, "1,2")).toEqual([1, 2]);
  expect((await written(await fromEarlier(FIXTURE, {}))).data.scenery).toBeNull();
  const other = join(folder(), "report.html");
  writeFileSync(other, readFileSync(FIXTURE, "utf8").slice(0, 500));
  expect((await written(await fromEarlier(other, size))).data.scenery).toBeNull();
  writeFileSync(other, readFileSync(FIXTURE, "utf8").replace('"version":1', '"version":2'));
  await expect(fromEarlier(other, size)).rejects.toThrow("a newer hsdemix wrote this report");
});

it("lists as much of each target when their lists are cut as they come, and then holds few", () => {
  const length = fc.oneof(fc.nat(30), fc.nat(2000));
  const property = fc.property(
    fc.array(fc.tuple(length, length), { minLength: 1, maxLength: 100, size: "max" }),
    (lengths) => {
      const whole = lengths.map(([listed, rejected]) => ({ detections: Array(listed), rejected: Array(rejected) }));
      const [cut, lists] = [structuredClone(whole), []];
      for (const { detections, rejected } of cut) {
        lists.push(detections, rejected);
        cutToListed(lists);
      }
      expect(allowanceOf(cut)).toEqual(allowanceOf(whole));
      expect(lists.reduce((sum, list) => sum + list.length, 0)).toBeLessThanOrEqual(2000 + lists.length);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 100 });
});

it.each([
  [2, 1732],
  [LIMITS.targets, 866],
])("stays under 5 MB with %i targets, and more of everything than it can hold", async (targets, side) => {
  const long = "<€".repeat(2000);
  const verification = { ...verificationOf("possible"), reason: long };
  const input = reportInput({
    ...{ width: side, height: side, bands: LIMITS.bands, how: long, warnings: Array(500).fill(long) },
    names: Array.from({ length: targets }, (_, i) => `${i} ${"€".repeat(100)}`),
    details: Object.fromEntries(Array.from({ length: 300 }, (_, i) => [`detail${i}`, long.slice(0, 40 * (i + 1))])),
    peaks: Array.from({ length: 200 }, (_, i) => ({ row: 4 * i, column: 100, peak: 0.9 - i / 1234, verification })),
  });
  // No two targets share a place, and with it a spectrum.
  const apart = input.targets.map((target, i) => ({
    ...target,
    detections: target.detections.map((detection) => ({ ...detection, peakColumn: 100 + i })),
  }));
  const { path, data } = await written({ ...input, targets: apart });
  for (const { places } of data.targets) expect(places[0].rank).toBe(1);
  expect(statSync(path).size).toBeLessThan(5e6);
});
