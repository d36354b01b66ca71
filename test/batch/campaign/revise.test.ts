import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { rethreshold, runPipeline } from "../../../src/index.js";
import { layersOf, withoutGeoPackages, writePipeline } from "../../support/batch.js";
import { hsdemix, scratchFolders } from "../../support/environment.js";
import { fly, sitesIn } from "../../support/flights.js";

withoutGeoPackages();
const scratch = scratchFolders();
const readJson = (...path: string[]) => JSON.parse(readFileSync(join(...path), "utf8"));

async function campaign(threshold = 0.2) {
  const folder = scratch();
  for (const [name, date] of [
    ["a", "2024-06-01"],
    ["b", "2024-07-01"],
  ])
    fly(folder, `inbox/${name}`, {
      tarps: [
        [5, 5, 3],
        [20, 20, 2, 0.4],
      ],
      date,
    });
  const pipeline = writePipeline(folder, { campaign: true, threshold });
  await runPipeline(pipeline);
  return { folder, pipeline, out: join(folder, "layers") };
}

test("threshold on a campaign's folder gives what a run at that threshold does, and going back restores the ids", async () => {
  const [{ folder, pipeline, out }, strict] = [await campaign(), await campaign(0.8)];
  const before = sitesIn(folder);
  expect(before).toHaveLength(2);
  const { status, stdout } = hsdemix(["threshold", out, "--threshold", "0.8"]);
  expect([status, stdout]).toEqual([
    0,
    expect.stringMatching(/^a: 1 of tarp.*\nb: 1 of tarp.*\n0 new sites and 0 gone, of 1 in all/),
  ]);
  expect(layersOf(out)).toEqual(layersOf(strict.out));
  expect(readFileSync(join(out, "index.html"), "utf8")).toBe(readFileSync(join(strict.out, "index.html"), "utf8"));
  expect(readJson(out, "a/item.json").collection).toBe("layers");
  expect((await runPipeline(pipeline)).counts.skipped).toBe(2);
  expect(Object.keys((await rethreshold(out, { threshold: 0.2 })).scenes)).toEqual(["a", "b"]);
  expect(sitesIn(folder)).toEqual(before);
});

test("threshold on one scene's folder brings the merged products up to date, and makes nothing gone", async () => {
  const { folder, out } = await campaign();
  expect((await rethreshold(join(out, "b/"), { threshold: 0.8 })).targets.tarp.detections).toBe(1);
  expect(readJson(out, "tarp.detections.geojson").features).toHaveLength(3);
  expect(sitesIn(folder).map(({ status }) => status)).toEqual(["seen again", "new"]);
  expect(readFileSync(join(out, "index.html"), "utf8")).toContain("<title>b: 1 detection</title>");
});

test("a scene that cannot be changed is named and stops no other, and a bad option changes none", async () => {
  const { out } = await campaign();
  await expect(rethreshold(out, {})).rejects.toThrow(/^Give --threshold/);
  writeFileSync(join(out, "a/tarp.score.tif"), "");
  await expect(rethreshold(out, { threshold: 0.8 })).rejects.toThrow(
    /1 of its 2 scenes were changed.*\na: .*tarp.score.tif/,
  );
  expect(readJson(out, "tarp.detections.geojson").features).toHaveLength(3);
  rmSync(join(out, "a"), { recursive: true });
  expect(Object.keys((await rethreshold(out, { threshold: 0.2 })).scenes)).toEqual(["b"]);
});

test("a merged file that was edited is kept, once, and no other", async () => {
  const { out } = await campaign();
  const edited = readFileSync(join(out, "tarp.sites.geojson"), "utf8").replace('"status"', '"crew":"north","status"');
  writeFileSync(join(out, "tarp.sites.geojson"), edited);
  const warnings = [];
  for (const threshold of [0.8, 0.2]) await rethreshold(out, { threshold, onWarning: (text) => warnings.push(text) });
  expect(readdirSync(out).filter((name) => name.includes("kept"))).toEqual(["tarp.sites.kept-1.geojson"]);
  expect(readFileSync(join(out, "tarp.sites.kept-1.geojson"), "utf8")).toBe(edited);
  expect(warnings).toContainEqual(expect.stringMatching(/^tarp.sites.geojson has edits.*kept-1/));
});
