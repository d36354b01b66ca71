// Vectors as a run's mask, its area and its truth.
import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, it } from "vitest";
import { readPipeline } from "../../src/batch/file/read.js";
import { Inputs } from "../../src/batch/state/inputs.js";
import { evaluate, sweep } from "../../src/index.js";
import { readArea } from "../../src/stages/prepare/area.js";
import { describeWith, run as runProgram } from "../support/environment.js";
import { placed } from "../support/grids.js";
import { material, remake, simulate, workbench } from "../support/scenes.js";
import { put, sceneOf } from "../support/spectra.js";

const { newFolder, writeScene, writeSpectra, run } = workbench();
const cube = simulate();
const [scene, target] = [writeScene(cube), writeSpectra(material(cube.bands, 0))];

const ring = (left, top, right, bottom) =>
  [
    [left, top],
    [right, top],
    [right, bottom],
    [left, bottom],
    [left, top],
  ].map(([x, y]) => [500000 + 2 * x, 5000000 - 2 * y]);
const box = (edges, properties = {}) => ({
  type: "Feature",
  properties,
  geometry: { type: "Polygon", coordinates: [ring(...edges)] },
});
const vector = (...features) =>
  put(
    newFolder(),
    "v.geojson",
    JSON.stringify({ type: "FeatureCollection", crs: { properties: { name: "EPSG:32633" } }, features }),
  );
const raster = (value) => writeScene(remake(cube, (_, row, column) => value(row, column), { bands: 1 }));
const within = ([left, top, right, bottom], row, column) =>
  column >= left && column < right && row >= top && row < bottom;
const [CLOUD, LEASE] = [
  [0, 0, 12, 6],
  [4, 2, 34, 28],
];

describe("--mask and --aoi", () => {
  const both = vector(box(CLOUD, { kind: "cloud" }), box(LEASE, { kind: "lease" }));

  it("leave out what the same raster would", async () => {
    const isOut = (row, column) => within(CLOUD, row, column) || !within(LEASE, row, column);
    const byVector = await run(scene, target, { mask: `${both}#cloud`, aoi: `${both}#lease` });
    const byRaster = await run(scene, target, { mask: raster((row, column) => Number(isOut(row, column))) });
    expect([...byVector.scores].map(Number.isNaN)).toEqual(
      [...byVector.scores].map((_, i) => isOut(Math.floor(i / 36), i % 36)),
    );
    expect([...byVector.scores]).toEqual(
      [...byRaster.scores].map((score) => (Number.isNaN(score) ? score : expect.closeTo(score, 3))),
    );
  });

  it("go through a swath's lookup table", async () => {
    const readRows = async (row, count) =>
      Int32Array.from({ length: 16 * count }, (_, i) => (i % 2 ? 7 - ((i >> 1) % 8) : row + (i >> 4)));
    const lookup = { width: 8, height: 8, georeference: placed(32633, [500000, 2, 0, 5000000, 0, -2]), readRows };
    const swath = sceneOf({ width: 8, height: 8 }, undefined, lookup);
    const { bounds } = await readArea(
      { aoi: vector(box([0, 1, 2, 4])) },
      swath,
      { column: 0, row: 0, width: 8, height: 8 },
      2 ** 30,
    );
    expect(bounds).toEqual({ column: 1, row: 6, width: 3, height: 2 });
  });

  it("say when they miss the scene, or are no area", async () => {
    const far = vector(box([100, 100, 110, 110]));
    const point = vector({ type: "Feature", geometry: { type: "Point", coordinates: [500003, 4999997] } });
    expect((await run(scene, target, { mask: far })).warnings.join()).toMatch(/mask lies outside/);
    expect((await run(scene, target, { mask: vector() })).warnings.join()).toMatch(/it is empty/);
    expect((await run(scene, target, { aoi: `${both}#cloud` })).warnings.join()).toMatch(/holds 72 pixels, too few/);
    await expect(run(scene, target, { aoi: far })).rejects.toThrow(/holds no pixel/);
    await expect(run(scene, target, { aoi: point })).rejects.toThrow(/has no polygons/);
    await expect(run(scene, target, { aoi: `${both}#cloud`, window: "20,20,9,9" })).rejects.toThrow(/outside --window/);
    await expect(run(scene, target, { aoi: scene })).rejects.toThrow(/no file of points, lines or polygons/);
  });
});

describe("a vector as the truth", () => {
  const PANELS = [
    [[3, 3, 9, 8], 1, "tarp"],
    [[20, 10, 30, 22], 2, "tile"],
    [[0, 20, 8, 30], 6, "unsure"],
    [[10, 0, 20, 4], 0, "grass"],
  ];
  const truth = vector(...PANELS.map(([edges, code, name]) => box(edges, { name, class: code })));
  const classes = raster((row, column) => PANELS.find(([edges]) => within(edges, row, column))?.[1] ?? 0);

  it("gives the figures of the same raster", async () => {
    const score = join((await run(scene, target)).out, "t.score.tif");
    for (const [text, asked, same] of [
      ["", {}, {}],
      ["", { class: 2, ignore: [6] }, { class: 2, ignore: [6] }],
      ["#tile", { ignore: [6] }, { class: 2, ignore: [6] }],
      ["#grass", {}, null],
    ]) {
      const figures = await evaluate(score, { truth: truth + text, ...asked });
      if (same) expect(figures).toEqual(await evaluate(score, { truth: classes, ...same }));
      else expect(figures.positives).toBe(40);
    }
    await expect(evaluate(score, { truth: vector(box(CLOUD, { name: "a" })), class: 2 })).rejects.toThrow(
      /FILE#key=value/,
    );
  });

  it("does so in a sweep", async () => {
    const [ours, theirs] = await Promise.all(
      [truth, classes].map((given) => sweep({ scene, target, truth: given, class: 2, steps: 2 })),
    );
    expect(ours).toEqual(theirs);
  });
});

describeWith(["gdal"], "a pipeline's Shapefile", () => {
  it("is found beside the pipeline, and a change to its attributes is a change of input", async () => {
    const folder = newFolder();
    runProgram("ogr2ogr", [join(folder, "lease.shp"), vector(box(LEASE, { kind: "lease" }))]);
    const pipeline = await readPipeline(
      put(folder, "p.yaml", `scenes: ${dirname(scene)}/*.hdr\ntargets: [${target}]\naoi: lease.shp#lease\nout: out\n`),
    );
    expect(pipeline.settings.aoi).toBe(join(folder, "lease.shp#lease"));
    const before = await new Inputs(pipeline).sharedStamps();
    writeFileSync(join(folder, "lease.dbf"), "other");
    expect(await new Inputs(pipeline).sharedStamps()).not.toEqual(before);
  });
});
