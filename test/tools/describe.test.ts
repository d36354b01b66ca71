import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { BATCH_DESCRIBERS } from "../../src/batch/describe.js";
import { infoJson } from "../../src/cli/info-json.js";
import { infoText } from "../../src/cli/info-text.js";
import { describeAny } from "../../src/tools/describe/describe.js";
import { describeWith, hsdemix, run, scratchFolders, shared } from "../support/environment.js";
import { smallCube, writeCube } from "../support/rasters.js";

const newFolder = scratchFolders();
const folder = newFolder();
const at = (name) => join(folder, name);

function write(name, text) {
  writeFileSync(at(name), text);
  return at(name);
}

async function info(path, options = {}) {
  const warnings = [];
  const description = await describeAny(
    path,
    { ...options, onWarning: (text) => warnings.push(text) },
    BATCH_DESCRIBERS,
  );
  return { json: JSON.parse(JSON.stringify(infoJson(description))), text: infoText(description), warnings };
}

const feature = (type, coordinates, name) => ({
  type: "Feature",
  properties: { name },
  geometry: { type, coordinates },
});
const MARKS = JSON.stringify({
  type: "FeatureCollection",
  features: [
    feature("Point", [11, 48], "roof"),
    feature("Point", [11.5, 48.5], "roof"),
    feature("Polygon", JSON.parse("[[[11, 48], [12, 48], [12, 49], [11, 48]]]"), "lake"),
  ],
});

describeWith(["gdal"], "info on a vector", () => {
  test.each(["geojson", "gpkg", "kml"])("tells a %s's shapes, place and names", async (ending) => {
    run("ogr2ogr", [at(`out.${ending}`), write("marks.geojson", MARKS)]);
    const { json, text } = await info(at(`out.${ending}`));
    expect(json).toMatchObject({ kind: "vector", features: 3 });
    expect(json.layers).toMatchObject([{ points: 2, polygons: 1, minX: 11, minY: 48, maxX: 12, maxY: 49 }]);
    expect(text).toMatch(/3 features: marks[\s\S]*name +roof \(2\), lake/);
  });
});

test("an option for scenes is not dropped in silence", async () => {
  for (const path of [write("a.geojson", MARKS), write("a.csv", "wavelength,roof\n400,0.1\n500,0.2\n600,0.3\n")])
    expect((await info(path, { nodata: 0 })).warnings).toEqual([expect.stringMatching(/no scene.*--nodata/)]);
});

test.each([
  ["list.txt", "400\n410\n420\n430\n", null],
  ["row.txt", "0.4, 0.41, 0.42, 0.43", null],
  ["table.csv", "band,wavelength,fwhm\n1,400,9\n2,410,9\n3,420,9\n4,430,9\n", [9, 9, 9, 9]],
])("%s is told as wavelengths", async (name, content, fwhm) => {
  const { json, text } = await info(write(name, content));
  expect(json).toMatchObject({ bands: 4, wavelengths: [400, 410, 420, 430], fwhm });
  expect(text).toMatch(/--wavelengths[\s\S]*400 to 430/);
});

test("a mask's classes are counted and named", async () => {
  const cube = { ...smallCube(3, 2, 1), values: Float32Array.of(0, 0, 0, 2, 2, 9) };
  const { json, text } = await info(
    writeCube(newFolder(), cube, { "class names": "{clear, x, cloud}", "data ignore value": 9 }),
  );
  expect(json.classes).toEqual([
    { value: 0, name: "clear", pixels: 3 },
    { value: 2, name: "cloud", pixels: 2 },
  ]);
  expect(text).toMatch(/2 +cloud +2/);
});

describe("info on what a campaign takes and writes", () => {
  beforeAll(() => {
    writeCube(folder, smallCube(30, 20, 4), {
      wavelength: "{400, 500, 600, 700}",
      "map info": "{UTM, 1, 1, 500000, 4000000, 2, 2, 33, North, WGS-84}",
    });
    write("t.csv", "wavelength,roof\n400,10\n500,90\n600,20\n700,70\n");
    const done = hsdemix([
      "run",
      write("p.yaml", "scenes: scene.img\ntargets: {roof: t.csv}\nout: out\ncampaign: true\nmethod: ace\n"),
    ]);
    expect(done.status, done.stderr).toBe(0);
  });

  test.each([
    [
      "p.yaml",
      {
        kind: "pipeline",
        scenes: ["scene.img"],
        targets: [{ target: "roof" }],
        settings: [{ name: "method", value: "ace" }],
      },
    ],
    ["out", { kind: "batch", ok: true, scenes: [{ scene: "scene", status: "done" }] }],
    ["out/summary.json", { kind: "batch" }],
    ["out/scene", { kind: "run", width: 30, epsg: 32633, targets: [{ target: "roof" }] }],
    ["out/scene/run.json", { kind: "run" }],
    ["out/scene/result.json", { kind: "stored", format: "hsdemix-result" }],
    ["out/campaign.model", { kind: "model", bands: 4, targets: [{ target: "roof", spectra: 1 }] }],
  ])("%s", async (name, wanted) => {
    const { json, text } = await info(at(name));
    expect(json).toMatchObject(wanted);
    expect(text).not.toMatch(/undefined|\[object/);
  });

  test("a faulty pipeline file is refused by line", async () => {
    await expect(info(write("bad.yml", "scenes: a\nout: b\ntargets: t.csv\nmethod: best\n"))).rejects.toThrow(
      /4.*method/s,
    );
  });
});

describeWith(["shared"], "info on real files", () => {
  test("info-wrong-advice", () => {
    const { command } = JSON.parse(readFileSync(shared("faults/faults.json"), "utf8"))["info-wrong-advice"];
    for (const line of command.split("; ")) {
      const { status, stdout, stderr } = hsdemix(line.split(" ").slice(1), { cwd: shared("faults/info-wrong-advice") });
      expect([status, stderr]).toEqual([0, ""]);
      expect(stdout).toMatch(line.endsWith(".xlsx") ? /a workbook of \d+ spectr/ : /marks/);
    }
  });

  test("an AVIRIS .spc, and the bands of EMIT's mask", async () => {
    expect((await info(shared("formats/aviris_classic/92AV3C.spc"))).json).toMatchObject({
      kind: "wavelengths",
      bands: 220,
    });
    expect((await info(shared("faults/emit-mask/EMIT_L2A_MASK_001.nc"))).text).toMatch(
      /band names +Cloud flag, Cirrus/,
    );
  });
});
