import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readReportData } from "../../src/outputs/report/earlier.js";
import { readDetections, storeDetections } from "../../src/outputs/result/detections.js";
import { resultFileOf } from "../../src/run/finished.js";
import { readRunRecord } from "../../src/run/record.js";
import { rethreshold } from "../../src/run/threshold.js";
import { ROOT, scratchFolders } from "../support/environment.js";
import { gridOf } from "../support/grids.js";
import { drawn, publishScores, readJson } from "../support/publishing.js";

const folder = scratchFolders();
const whole = (path) =>
  Array.from(readDetections(path), ({ outline, ...rest }) => ({
    ...rest,
    outline: Array.from(outline, (rings) => Array.from(rings, (ring) => [...ring].join(" "))),
  }));

test("a detection is stored with its outline and its spectrum, and keeps them through a new threshold", async () => {
  const out = folder();
  await publishScores(out, { a: drawn("666..", "6.8..", "666.9") });
  await rethreshold(out, { threshold: 0.55 });
  expect(whole(join(out, "a.result.jsonl"))).toMatchObject([
    { id: "r2c4", rank: 1, spectrum: Float32Array.of(1, 2, 3, 4), outline: [["4,3 5,3 5,2 4,2"]] },
    { id: "r1c2", rank: 2, pixels: 8, outline: [["0,3 3,3 3,0 0,0", "2,2 1,2 1,1 2,1"]] },
  ]);
});

test("a ring that takes many lines comes back whole, and one that is not read is passed over", async () => {
  const out = folder();
  await publishScores(out, { a: gridOf(3001, 4, (row, column) => [0.9, 0.9 * (column % 2), 0, 0.6][row]) });
  const path = join(out, "a.result.jsonl");
  expect(whole(path).map(({ outline }) => outline[0][0].split(" ").length)).toEqual([4 + 4 * 1500, 4]);
  expect(Array.from(readDetections(path), ({ pixels }) => pixels)).toEqual([4501, 3001]);
  // It is closed, and its longest edge is cut in 16.
  expect(readJson(join(out, "a.detections.geojson")).features[0].geometry.coordinates[0]).toHaveLength(
    4 + 4 * 1500 + 1 + 15,
  );
  const copy = join(out, "copy.jsonl");
  await storeDetections(copy, readDetections(path));
  expect(readFileSync(copy, "utf8")).toBe(readFileSync(path, "utf8"));
});

test("a new threshold needs neither the report nor the lists", async () => {
  const out = folder();
  await publishScores(out, { a: drawn("19") });
  const { scenery } = await readReportData(join(out, "report.html"));
  for (const name of ["report.html", "a.detections.geojson", "a.detections.csv"]) rmSync(join(out, name));
  await rethreshold(out, { threshold: 0 });
  expect((await readReportData(join(out, "report.html"))).scenery).toEqual(scenery);
});

test.each([
  ["cut short", (text) => text.replace(/\{"count.*\n/, ""), "damaged"],
  ["that has lost a detection", (text) => text.replace(/\{"id".*\n\[.*\n/, ""), "damaged"],
  ["of a newer version", (text) => text.replace('"version":1', '"version":2'), "a newer hsdemix"],
])("a result %s is refused", async (_, spoil, message) => {
  const out = folder();
  await publishScores(out, { a: drawn("9.8") });
  const path = join(out, "a.result.jsonl");
  writeFileSync(path, spoil(readFileSync(path, "utf8")));
  await expect(rethreshold(out, { threshold: 0 })).rejects.toThrow(message);
});

test("a folder of the first release gives the detections that it lists", async () => {
  const out = folder();
  cpSync(join(ROOT, "test/fixtures/run-format-1"), out, { recursive: true });
  const record = await readRunRecord(out);
  const found = whole(await resultFileOf(out, record, "roof", join(folder(), "roof")));
  const { detections, detectedPixels } = record.targets.roof;
  expect([found.length, found.reduce((sum, { pixels }) => sum + pixels, 0)]).toEqual([detections, detectedPixels]);
});

// The fixture is a verified and reviewed run on a simulated scene, at a threshold of 0.05. Its report is left out for size.
test("version 1 opens whole: with the scene gone, a new threshold keeps verdicts, marks and spectra", async () => {
  const [stored, out] = [join(ROOT, "test/fixtures/result-v1"), folder()];
  cpSync(stored, out, { recursive: true });
  const listed = (from) => readJson(from, "tarp.detections.geojson").features.map(({ properties }) => properties);
  const before = listed(stored);
  expect(new Set(before.map(({ verdict, review }) => `${verdict} ${review}`))).toEqual(
    new Set(["confirmed true", "confirmed false", "confirmed null", "rejected true", "rejected null"]),
  );

  await rethreshold(out, { threshold: 0.05 });
  expect(listed(out)).toEqual(before);
  expect(whole(join(out, "tarp.result.jsonl"))).toEqual(whole(join(stored, "tarp.result.jsonl")));
  const { picture, axis, background } = readJson(stored, "result.json").scenery;
  expect((await readReportData(join(out, "report.html"))).scenery).toMatchObject({ picture, axis, background });

  await rethreshold(out, { threshold: 0.5 });
  expect(listed(out)).toEqual(before.filter(({ peak_score }) => peak_score > 0.5));
  expect(readJson(out, "reviewed.geojson")).toEqual(readJson(stored, "reviewed.geojson"));
  expect(readdirSync(out).filter((name) => name.includes(".kept-"))).toEqual([]);
});
