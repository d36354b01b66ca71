import { copyFileSync, cpSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { InputError } from "../../src/common/errors.js";
import { NO_GEOREFERENCE } from "../../src/geo/georeference.js";
import { rethreshold } from "../../src/run/threshold.js";
import { hsdemix, ROOT, scratchFolders } from "../support/environment.js";
import { gridOf } from "../support/grids.js";
import { drawn, publishScores, readJson } from "../support/publishing.js";

const folder = scratchFolders();
const ripples = (phase) =>
  gridOf(270, 300, (row, column) =>
    row === column ? Number.NaN : (Math.sin(row / 9 + phase) * Math.sin(column / 7)) ** 9,
  );
const bytesOf = (out, names = readdirSync(out)) =>
  Object.fromEntries(names.map((name) => [name, readFileSync(join(out, name), "base64")]));

test.each([
  [{ threshold: 0.9, minPixels: 2 }, { falseAlarmRate: 0.03 }, { falseAlarmRate: 0.03, minPixels: 2 }],
  [{ threshold: 0.6 }, { minPixels: 30 }, { threshold: 0.6, minPixels: 30 }],
])("a run at %j redone with %j is the run at %j", async (first, change, settings) => {
  const [redone, fresh] = [folder(), folder()];
  const scores = { b: ripples(0), "a/1": ripples(0.2) };
  const before = await publishScores(redone, scores, { settings: first, warnings: ["Mind."] });
  const after = await rethreshold(redone, change);
  const expected = await publishScores(fresh, scores, { settings, warnings: ["Mind."] });
  expect(after.targets.b.detectedPixels).not.toBe(before.targets.b.detectedPixels);
  expect(after).toEqual({ ...expected, created: before.created });
  const undated = expected.files.filter((name) => !/^item|^report|^result|gpkg$/.test(name));
  expect(bytesOf(redone, undated)).toEqual(bytesOf(fresh, undated));
  expect(readdirSync(redone)).toEqual(readdirSync(fresh));
});

test("pixel coordinates in a window say where it starts, before and after", async () => {
  const out = folder();
  const details = { window: { column: 5, row: 7, width: 2, height: 1 } };
  await publishScores(out, { a: drawn("19") }, { georeference: NO_GEOREFERENCE, details });
  expect(readJson(out, "a.detections.geojson").pixel_origin).toEqual([5, 7]);
  expect((await rethreshold(out, { threshold: 0 })).warnings).toHaveLength(1);
  expect(readJson(out, "a.detections.geojson").pixel_origin).toEqual([5, 7]);
});

test("the command redoes a folder of format 1, whose scene is gone", () => {
  const out = folder();
  cpSync(join(ROOT, "test/fixtures/run-format-1"), out, { recursive: true });
  const { status, stdout } = hsdemix(["threshold", out, "--threshold", "0.75"]);
  expect([status, stdout.split("\n")[0]]).toEqual([
    0,
    "roof: 2 detections above 0.75 (2 pixels, 8 m2); the best pixel scores 0.9",
  ]);
});

test("bad options and spoilt folders are refused, and nothing changes", async () => {
  const [out, other] = [folder(), folder()];
  await publishScores(out, { a: drawn("19") });
  await publishScores(other, { a: drawn("191") });
  for (const options of [{}, { threshold: 1, falseAlarmRate: 0.1 }, { falseAlarmRate: 2 }, { lambda: 1 }]) {
    await expect(rethreshold(out, options)).rejects.toThrow(InputError);
  }
  await expect(rethreshold(join(out, "absent"), { threshold: 1 })).rejects.toThrow("has no run.json");
  copyFileSync(join(other, "a.score.tif"), join(out, "a.score.tif"));
  await expect(rethreshold(out, { threshold: 1 })).rejects.toThrow("not the layer that run.json describes");
  rmSync(join(out, "a.score.tif"));
  const before = bytesOf(out);
  await expect(rethreshold(out, { threshold: 1 })).rejects.toThrow("a.score.tif: there is no such file");
  expect(bytesOf(out)).toEqual(before);
});

test("a run that finishes meanwhile is not overwritten", async () => {
  const [out, later] = [folder(), folder()];
  await publishScores(out, { a: drawn("19") });
  await publishScores(later, { a: drawn("91") });
  const onProgress = () => cpSync(later, out, { recursive: true });
  await expect(rethreshold(out, { threshold: 0, onProgress })).rejects.toThrow("another run");
  expect(bytesOf(out)).toEqual(bytesOf(later));
});
