import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { reviewFolder } from "../../../src/batch/campaign/review.js";
import { runPipeline } from "../../../src/batch/run.js";
import { addScenes, withoutGeoPackages, writePipeline } from "../../support/batch.js";
import { scratchFolders } from "../../support/environment.js";
import { readJson } from "../../support/publishing.js";

const newFolder = scratchFolders();
withoutGeoPackages();

test("a campaign's merged detections, once marked, go back into its scenes and are merged again", async () => {
  const folder = newFolder();
  await addScenes(folder, 2);
  await runPipeline(writePipeline(folder, { campaign: true, verify: false, "settle-seconds": 0 }));
  const [out, file] = [join(folder, "layers"), join(folder, "marks.geojson")];
  const merged = readJson(out, "tarp.detections.geojson");
  Object.assign(merged.features[0].properties, { review: "true", note: "seen" });
  writeFileSync(file, JSON.stringify(merged));
  const warnings = [];
  await reviewFolder(out, { file, onWarning: (warning) => warnings.push(warning) });
  const marked = readJson(out, "tarp.detections.geojson").features.filter(({ properties }) => properties.review);
  expect(marked).toContainEqual(merged.features[0]);
  expect(marked.length).toBeLessThanOrEqual(2);
  expect(warnings.join()).not.toMatch(/mark/);
});
