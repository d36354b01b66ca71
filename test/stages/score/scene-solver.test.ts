import { expect, test, vi } from "vitest";
import { wholeWindow } from "../../../src/geo/window.js";
import * as candidates from "../../../src/stages/fit/candidates.js";
import { drawRawSample } from "../../../src/stages/prepare/raw-sample.js";
import * as survey from "../../../src/stages/survey/screening-rules.js";
import { withScene } from "../../support/rasters.js";
import { expectAlike, material, remake, simulate, workbench } from "../../support/scenes.js";
import { range } from "../../support/spectra.js";

const { writeScene, writeSpectra, run } = workbench();
const SIZE = { width: 150, height: 400, bands: 10 };
const target = writeSpectra(material(SIZE.bands, 0));

/** Every tenth pixel of those that the pilot takes from a scene of this size. */
async function tenthOfPilot() {
  const numbered = remake(SIZE, (_, row, column, band) => (band === 0 ? row * SIZE.width + column : -band));
  const { count, values } = await withScene(writeScene(numbered), (scene) =>
    drawRawSample(scene, wholeWindow(SIZE), range(SIZE.bands), null, []),
  );
  return new Set(range(Math.floor(count / 10)).map((i) => values[10 * i * SIZE.bands]));
}

test.each([
  ["adaptive", 1],
  ["robust", 2],
])("a pilot that misleads costs a read, and changes no score: %s on %i threads", async (preset, threads) => {
  // The pilot sees five times the scene's share of the target, and so sets its threshold for candidates too high.
  const planted = await tenthOfPilot();
  const fillAt = (row, column) => (planted.has(row * SIZE.width + column) ? 0.1 + ((row * 7 + column) % 89) / 110 : 0);
  const scene = writeScene(simulate({ ...SIZE, fillAt }));
  const misled = await run(scene, target, { preset, threads });
  const spy = vi.spyOn(survey, "screeningRules").mockResolvedValue([null]);
  const whole = await run(scene, target, { preset }).finally(() => spy.mockRestore());
  expect([misled.record.scoringReads > 1, whole.record.scoringReads]).toEqual([true, 1]);
  expectAlike(misled.scores, whole.scores);
  expect(misled.details.lambda / whole.details.lambda).toBeCloseTo(1, 4);
  expect(misled.details.objective / whole.details.objective).toBeCloseTo(1, 4);
  expect(misled.warnings).toEqual(whole.warnings);
});

test("only the target whose pilot misled is fitted again, and each ends as it does alone", async () => {
  const planted = await tenthOfPilot();
  const fillAt = (row, column) => (planted.has(row * SIZE.width + column) ? 0.1 + ((row * 7 + column) % 89) / 110 : 0);
  const scene = writeScene(simulate({ ...SIZE, fillAt }));
  const { screeningRules } = survey;
  // The first target keeps plenty, so that it lacks none.
  const generous = vi.spyOn(survey, "screeningRules").mockImplementation(async (...args) => {
    const [first, second] = await screeningRules(...args);
    return [{ ...first, threshold: first.threshold / 2 }, second];
  });
  const roomy = vi.spyOn(survey, "mostCandidates").mockReturnValue(Number.POSITIVE_INFINITY);
  const fitted = vi.spyOn(candidates, "withCandidates");
  const targets = {
    other: writeSpectra(material(SIZE.bands, 0).map((value, band) => 0.9 - value + 0.05 * (band % 2))),
    t: target,
  };
  const both = await run(scene, targets).finally(() => generous.mockRestore());
  expect(fitted.mock.calls.slice(0, 2).map((call) => call[3])).toEqual([[0, 1], [1]]);
  for (const spy of [roomy, fitted]) spy.mockRestore();
  for (const name of ["other", "t"])
    expectAlike(await both.layer("score", name), (await run(scene, targets[name])).scores);
});
