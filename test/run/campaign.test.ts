import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { mergeSurveys, surveyScene, surveysAgree } from "../../src/run/campaign.js";
import { ViolatorSearch } from "../../src/stages/fit/violators.js";
import { fitCampaign } from "../support/campaign.js";
import { expectAlike, material, remake, simulate, workbench } from "../support/scenes.js";

const { newFolder, writeScene, writeSpectra, run } = workbench();

async function campaign(scenes, job) {
  const folder = newFolder();
  const surveys = scenes.map((_, i) => join(folder, `${i}.survey`));
  const [merged, model] = [join(folder, "merged"), join(folder, "model")];
  for (const [i, scene] of scenes.entries()) await surveyScene(scene, job, surveys[i]);
  await mergeSurveys(surveys, merged);
  await fitCampaign(scenes, merged, job, model);
  expect(readdirSync(folder)).toHaveLength(scenes.length + 2);
  return model;
}

/** Its first `rows`, and the rest. */
function halves(cube, rows) {
  const below = remake(cube, (at, row, column, band) => at(row + rows, column, band), { height: cube.height - rows });
  return [remake(cube, (at, ...place) => at(...place), { height: rows }), below].map((half) => writeScene(half));
}

test.each([
  ["small scenes", { width: 36, height: 30 }, {}],
  ["a classical method", { width: 36, height: 30 }, { method: "ace" }],
  ["a scene that is fitted on candidates", { width: 170, height: 200 }, { preset: "robust" }],
])("the parts of a scene score as the whole does: %s", async (_, size, choice) => {
  const cube = simulate({ ...size, bands: 12 });
  const [target, parts] = [writeSpectra(material(12, 0), material(12, 7)), halves(cube, 11)];
  const model = await campaign(parts, { targets: { t: target }, ...choice });
  const scores = [];
  for (const part of parts) scores.push((await run(part, target, { ...choice, model })).scores);
  expectAlike([...scores[0], ...scores[1]], (await run(writeScene(cube), target, choice)).scores);
});

test("a fit whose checks never come clean is saved as not converged, and its scenes say so", async () => {
  const [scene, target] = [writeScene(simulate({ width: 170, height: 200, bands: 12 })), writeSpectra(material(12, 0))];
  const { outcome } = ViolatorSearch.prototype;
  const spy = vi.spyOn(ViolatorSearch.prototype, "outcome").mockImplementation(function (byWorker) {
    return { ...outcome.call(this, byWorker), violators: 1 };
  });
  const model = await campaign([scene], { targets: { t: target } }).finally(() => spy.mockRestore());
  const { details, warnings } = await run(scene, target, { model });
  expect(details.converged).toBe(false);
  expect(warnings.join()).toMatch(/stopped short/);
});

test("examples are pooled from the scenes in which they are not fill, and no path is kept", async () => {
  const cube = simulate();
  const filled = remake(simulate({ seed: 2 }), (at, row, column, band) =>
    column < 9 ? band / 50 : at(row, column, band),
  );
  const mask = writeScene(remake(cube, (_, row) => Number(row === 0), { bands: 1 }));
  const model = await campaign([writeScene(filled), writeScene(cube)], { targets: ["pixels:7,8"], mask });
  const { targets, settings } = JSON.parse(readFileSync(model, "utf8"));
  expect([targets[0].spectra.rows, settings]).toEqual([1, { method: "drpca", preset: "adaptive" }]);
});

test("scenes of other bands are neither merged nor scored", async () => {
  const [folder, job] = [newFolder(), { targets: { t: "pixels:7,8" } }];
  const scenes = [16, 12].map((bands) => writeScene(simulate({ bands })));
  const surveys = [join(folder, "a"), join(folder, "b")];
  for (const [i, scene] of scenes.entries()) await surveyScene(scene, job, surveys[i]);
  expect([await surveysAgree(surveys[0], surveys[0]), await surveysAgree(surveys[0], surveys[1])]).toEqual([
    true,
    false,
  ]);
  await expect(mergeSurveys(surveys, join(folder, "merged"))).rejects.toThrow(/b: its bands are not those of/);
  const model = await campaign([scenes[0]], job);
  await expect(run(scenes[1], job.targets, { model })).rejects.toThrow(/not those of the campaign/);
  const holed = remake(simulate(), (at, row, column, band) => (band === 3 ? Number.NaN : at(row, column, band)));
  await expect(run(writeScene(holed), job.targets, { model })).rejects.toThrow(/lacks data in bands 4,/);
});
