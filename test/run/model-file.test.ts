import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { isSameSensor, MODEL_FILE, SURVEY_FILE } from "../../src/run/model-file.js";
import { readStored } from "../../src/storage/stored-format.js";
import { fitCampaign } from "../support/campaign.js";
import { ROOT } from "../support/environment.js";
import { expectAlike, workbench } from "../support/scenes.js";
import { put } from "../support/spectra.js";

const { newFolder, run } = workbench();
const pinned = (name) => join(ROOT, "test/fixtures/campaign-v1", name);
const [scene, targets] = [pinned("scene.hdr"), { t: "pixels:7,8" }];
const scores = JSON.parse(readFileSync(pinned("scores.json"), "utf8"));

test.each([
  ["robust", "model.json", "scores.json"],
  ["adaptive", "model-adaptive.json", "scores-adaptive.json"],
])("a %s model of version 1 gives the scores that it gave then", async (preset, model, given) => {
  const expected = JSON.parse(readFileSync(pinned(given), "utf8"));
  expectAlike((await run(scene, targets, { preset, model: pinned(model) })).scores, expected);
});

test("a survey of version 1 is fitted to the same scores", async () => {
  const model = join(newFolder(), "model");
  await fitCampaign([scene], pinned("survey.json"), { targets, preset: "robust" }, model);
  expectAlike((await run(scene, targets, { preset: "robust", model })).scores, scores);
});

describe.each([
  ["model.json", MODEL_FILE, "survey.json"],
  ["survey.json", SURVEY_FILE, "model.json"],
])("%s", (name, format, other) => {
  test.each([
    [
      "of a newer version",
      () => '{"format":"NAME","version":2}'.replace("NAME", format.name),
      /newer hsdemix .*version 2/,
    ],
    ["cut short", (text) => text.slice(0, 200), /damaged/],
    ["with a matrix of another size", (text) => text.replace('"rows":', '"rows":1'), /damaged/],
    ["of the other kind", () => readFileSync(pinned(other)), /is no hsdemix-/],
  ])("%s is refused", async (_, spoil, message) => {
    const path = put(newFolder(), name, spoil(readFileSync(pinned(name), "utf8")));
    await expect(readStored(path, format)).rejects.toMatchObject({
      name: "InputError",
      message: expect.stringMatching(message),
    });
  });
});

test("a sensor is the same through a drift of its calibration, but not a shift of its bands", () => {
  const sensor = (shift) => ({ bands: 2, wavelengths: [500, 600 + shift] });
  expect([1.5, 5].map((shift) => isSameSensor(sensor(0), sensor(shift)))).toEqual([true, false]);
});
