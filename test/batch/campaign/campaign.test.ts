import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runPipeline } from "../../../src/batch/run.js";
import { writeSample } from "../../../src/tools/sample/write.js";
import {
  addScene,
  addScenes,
  age,
  layersOf,
  start,
  statusesOf,
  truncateScene,
  withoutGeoPackages,
  writePipeline,
} from "../../support/batch.js";
import { describeWith, python, run, scratchFolders } from "../../support/environment.js";

withoutGeoPackages();
const scratch = scratchFolders();
const readJson = (...path: string[]) => JSON.parse(readFileSync(join(...path), "utf8"));
const itemsOf = (out: string) =>
  readJson(out, "collection.json")
    .links.filter(({ rel }) => rel === "item")
    .map(({ title }) => title);

test("later nights reuse the model and add to the merged products, until the settings change", async () => {
  const folder = scratch();
  const out = join(folder, "layers");
  const model = () => readFileSync(join(out, "campaign.model"));
  await addScenes(folder, 2);
  const pipeline = writePipeline(folder, { campaign: true });
  expect(await runPipeline(pipeline)).toMatchObject({ ok: true, campaign: { neededFit: true } });
  const [fitted, written] = [model(), statSync(join(out, "index.html")).mtimeMs];
  await runPipeline(pipeline);
  expect(statSync(join(out, "index.html")).mtimeMs).toBe(written);

  rmSync(join(folder, "inbox/line00.hdr"));
  await addScene(folder, "line02", 3);
  expect(statusesOf(await runPipeline(pipeline))).toEqual({ line01: "skipped", line02: "done" });
  expect(itemsOf(out)).toEqual(["line00", "line01", "line02"]);
  const own = itemsOf(out).flatMap((name) => readJson(out, name, "tarp.detections.geojson").features);
  const merged = readJson(out, "tarp.detections.geojson").features;
  expect(own.length).toBeGreaterThan(0);
  expect(merged.map(({ geometry }) => geometry)).toEqual(
    own.sort((a, b) => b.properties.peak_score - a.properties.peak_score).map(({ geometry }) => geometry),
  );

  expect((await runPipeline(writePipeline(folder, { campaign: true, "min-pixels": 2 }))).counts.done).toBe(2);
  expect(model()).toEqual(fitted);

  await runPipeline(writePipeline(folder, { campaign: true, targets: { paint: "targets.csv#paint" } }));
  expect(model()).not.toEqual(fitted);
  expect(readFileSync(join(out, "campaign.model.previous"))).toEqual(fitted);
  expect(itemsOf(out)).toEqual(["line01", "line02"]);
  expect(["tarp", "paint"].map((name) => existsSync(join(out, `${name}.score.vrt`)))).toEqual([false, true]);
});

test("a model from another pipeline is used as it is", async () => {
  const folder = scratch();
  await addScenes(folder, 2);
  await runPipeline(writePipeline(folder, { model: "spring.model" }));
  const second = await runPipeline(
    writePipeline(folder, { model: "spring.model", scenes: "inbox/line01.hdr", out: "again" }),
  );
  expect(second.campaign.neededFit).toBe(false);
  expect(layersOf(join(folder, "again/line01"))).toEqual(layersOf(join(folder, "layers/line01")));
  const fitted = readFileSync(join(folder, "spring.model"));
  const other = writePipeline(folder, { model: "spring.model", out: "again", targets: { paint: "targets.csv#paint" } });
  await expect(runPipeline(other)).rejects.toThrow(/this model has target "tarp".* has target "paint"/);
  expect(readFileSync(join(folder, "spring.model"))).toEqual(fitted);
});

test("scenes that are bad, late or from another sensor stay out of the model, and stop no other", async () => {
  const [folder, clean] = [scratch(), scratch()];
  for (const at of [folder, clean]) await addScenes(at, 2);
  await addScene(folder, "another sensor", 5, { bands: 20 });
  for (const name of ["bad", "late"]) {
    await addScene(folder, name, 6);
    truncateScene(folder, name);
  }
  age(folder, "bad");
  const summary = await runPipeline(writePipeline(folder, { campaign: true }));
  expect(statusesOf(summary)).toEqual({
    "another sensor": "failed",
    bad: "failed",
    late: "waiting",
    line00: "done",
    line01: "done",
  });
  expect(summary.scenes[0].reason).toMatch(/bands/);
  await runPipeline(writePipeline(clean, { campaign: true }));
  expect(layersOf(join(folder, "layers"))).toEqual(layersOf(join(clean, "layers")));
});

test("shards share the surveys and fit once, to the layers of a single run", async () => {
  const folder = scratch();
  const names = await addScenes(folder, 4);
  const pipeline = writePipeline(folder, { campaign: true, threads: 1 });
  const shards = ["0/2", "1/2"].map((shard) => start("run", pipeline, "--shard", shard));
  expect(await Promise.all(shards.map(({ ended }) => ended))).toEqual([0, 0]);
  const count = (name: string) => shards.flatMap(({ events }) => events()).filter(({ event }) => event === name).length;
  expect([count("surveying"), count("fitting"), count("done")]).toEqual([4, 1, 4]);
  expect(itemsOf(join(folder, "layers"))).toEqual(names);
  await runPipeline(writePipeline(folder, { campaign: true, threads: 1, out: "single" }));
  expect(layersOf(join(folder, "layers"))).toEqual(layersOf(join(folder, "single")));
});

const CUT = `
import sys, rasterio
from rasterio.windows import Window
with rasterio.open(sys.argv[1] + "/scene.img") as scene:
    for name, top, bottom in [("whole", 0, 120), ("inbox/a", 0, 17), ("inbox/b", 17, 80), ("inbox/c", 80, 120)]:
        window = Window(0, top, scene.width, bottom - top)
        profile = dict(scene.meta, driver="GTiff", height=bottom - top, transform=scene.window_transform(window))
        with rasterio.open(f"{sys.argv[1]}/{name}.tif", "w", **profile) as part:
            part.write(scene.read(window=window))
            for band in scene.indexes:
                part.update_tags(band, **scene.tags(band))
`;

const COMPARE = `
import sys, json, numpy, rasterio
with rasterio.open(sys.argv[1]) as a, rasterio.open(sys.argv[2]) as b:
    assert a.crs == b.crs and a.transform.almost_equals(b.transform) and a.shape == b.shape
    x, y = a.read(1), b.read(1)
    assert (numpy.isnan(x) == numpy.isnan(y)).all()
    print(numpy.nanmax(abs(x - y)) / numpy.nanmax(abs(y)))
`;

/** For each pixel of each scene, whether the mosaic holds its value, or a neighbour's, at its place on the ground. */
const AGREEMENT = `
import sys, json, numpy, rasterio
from rasterio.warp import transform
from scipy.ndimage import binary_erosion
out, layer, *names = sys.argv[1:]
shares = []
with rasterio.open(f"{out}/{layer}.vrt") as mosaic:
    for name in names:
        with rasterio.open(f"{out}/{name}/{layer}.tif") as scene:
            values = scene.read(1)
            rows, columns = numpy.nonzero(binary_erosion(scene.read_masks(1) > 0, numpy.ones((3, 3))))
            points = transform(scene.crs, mosaic.crs, *(scene.transform * (columns + 0.5, rows + 0.5)))
            at = [numpy.floor(axis).astype(int) for axis in ~mosaic.transform * tuple(map(numpy.array, points))]
            left, top = at[0].min(), at[1].min()
            found = mosaic.read(1, window=((top, at[1].max() + 1), (left, at[0].max() + 1)))[at[1] - top, at[0] - left]
            near = [found == values[rows + i, columns + j] for i in (-1, 0, 1) for j in (-1, 0, 1)]
            shares.append([near[4].mean(), numpy.any(near, axis=0).mean()])
    print(json.dumps({"epsg": mosaic.crs.to_epsg(), "shares": shares}))
`;

describeWith(["gdal", "python"], "as GDAL reads it", () => {
  test.each([{}, { preset: "paper" }, { method: "ace" }])(
    "a scene cut into three files scores as the uncut scene does: %j",
    async (keys) => {
      const folder = scratch();
      await writeSample(folder, { size: "80x120", bands: 30 });
      mkdirSync(join(folder, "inbox"));
      python(CUT, folder);
      const cut = await runPipeline(writePipeline(folder, { ...keys, scenes: "inbox/*.tif", campaign: true }));
      expect(cut).toMatchObject({ ok: true, counts: { done: 3 } });
      await runPipeline(writePipeline(folder, { ...keys, scenes: "whole.tif", out: "uncut" }));
      for (const layer of ["tarp.score", "tarp.abundance"]) {
        const difference = Number(
          python(COMPARE, join(folder, `layers/${layer}.vrt`), join(folder, `uncut/whole/${layer}.tif`)),
        );
        expect(difference).toBeLessThan(1e-3);
      }
    },
  );

  const utm = (zone: number, easting: number, rotation: number, size = 2) =>
    `UTM, 1, 1, ${easting}, 5300000, ${size}, ${size}, ${zone}, North, WGS-84, units=Meters, rotation=${rotation}`;
  const degrees = (longitude: number, latitude: number) =>
    `Geographic Lat/Lon, 1, 1, ${longitude}, ${latitude}, 0.00002, 0.00002, WGS-84, units=Degrees`;

  test.each([
    ["turned and of several sizes", [utm(33, 300_000, 0), utm(33, 300_300, 30), utm(33, 300_700, -110, 5)], 32633],
    [
      "in several systems",
      [utm(32, 724_000, 15), utm(33, 276_000, 0), utm(33, 276_300, 70), degrees(12.02, 47.81)],
      32633,
    ],
    ["far apart", [utm(33, 300_000, 20, 30), utm(11, 300_000, 0, 30)], 4326],
  ])("the mosaic has each scene in its place: %s", async (_, places, epsg) => {
    const folder = scratch();
    const names = places.map((_, i) => `<b>${i} & "é'#%`);
    for (const [i, place] of [...places, null].entries()) {
      await addScene(folder, names[i] ?? "nowhere", i + 1);
      const path = join(folder, "inbox", `${names[i] ?? "nowhere"}.hdr`);
      const bare = readFileSync(path, "utf8").replace(/^(map info|coordinate system string) = \{[^}]*\}\n/gm, "");
      writeFileSync(path, place ? `${bare}map info = {${place}}\n` : bare);
    }
    const events = [];
    expect(
      (await runPipeline(writePipeline(folder, { campaign: true }), { onEvent: (event) => events.push(event) })).ok,
    ).toBe(true);
    expect(events.map(({ message }) => message)).toContainEqual(
      expect.stringMatching(/Left out of the mosaics.*: nowhere/),
    );

    const moved = join(folder, "moved");
    renameSync(join(folder, "layers"), moved);
    for (const layer of ["tarp.score", "tarp.mask"]) {
      const found = JSON.parse(python(AGREEMENT, moved, layer, ...names));
      expect(found.epsg).toBe(epsg);
      for (const [own, ownOrNeighbour] of found.shares) expect([own > 0.8, ownOrNeighbour]).toEqual([true, 1]);
    }
    const corner = readJson(moved, "tarp.detections.geojson").features[0].properties;
    const value = run("gdallocationinfo", [
      "-valonly",
      "-wgs84",
      join(moved, "tarp.score.vrt"),
      `${corner.longitude}`,
      `${corner.latitude}`,
    ]);
    expect(Number(value)).toBeGreaterThan(0);
    expect(run("ogrinfo", ["-so", "-al", join(moved, "tarp.detections.geojson")])).toMatch(
      /scene: String[\s\S]*scene_rank: Integer/,
    );
  });
});

test("a mask's new world file fits the model again, and a GIS's notes on it do not", async () => {
  const folder = scratch();
  await addScenes(folder, 1);
  await writeSample(join(folder, "cloud"), { size: "32x40", bands: 16 });
  const pipeline = writePipeline(folder, { campaign: true, mask: "cloud/truth.tif" });
  const needsFit = async () => (await runPipeline(pipeline, { dryRun: true })).campaign.neededFit;
  expect((await runPipeline(pipeline)).ok).toBe(true);
  writeFileSync(join(folder, "cloud/truth.tif.aux.xml"), "<PAMDataset/>");
  expect(await needsFit()).toBe(false);
  writeFileSync(join(folder, "cloud/truth.tfw"), "1 0 0 -1 0 0");
  expect(await needsFit()).toBe(true);
});

test("merged products go when their scenes are done again without the campaign, and not before", async () => {
  const folder = scratch();
  const left = () => readdirSync(join(folder, "layers")).filter((name) => !/^(\.|line|summary|campaign)/.test(name));
  await addScenes(folder, 2);
  const { campaign } = await runPipeline(writePipeline(folder, { campaign: true, scenes: "inbox/line00.hdr" }));
  expect((await runPipeline(writePipeline(folder, { scenes: "inbox/line01.hdr" }))).counts.done).toBe(1);
  expect(left()).toEqual(campaign.products.toSorted());
  expect((await runPipeline(writePipeline(folder))).counts.done).toBe(1);
  expect(left()).toEqual([]);
});

test("a model that cannot be written is refused before any survey", async () => {
  const folder = scratch();
  await addScenes(folder, 1);
  await expect(runPipeline(writePipeline(folder, { model: "targets.csv/m" }))).rejects.toThrow(
    /model: cannot write to/,
  );
});
