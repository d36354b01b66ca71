import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { hasPixel } from "../../../src/engine/pixel-set.js";
import { readExclusion } from "../../../src/stages/prepare/exclusion.js";
import { describeWith, run as runProgram } from "../../support/environment.js";
import { infoOf, withScene } from "../../support/rasters.js";
import { expectAlike, material, remake, simulate, workbench } from "../../support/scenes.js";
import { range, sceneOf } from "../../support/spectra.js";

const { newFolder, writeScene, writeSpectra, run } = workbench();
const cube = simulate();
const scene = writeScene(cube);
const target = writeSpectra(material(cube.bands, 0));
const isCloud = (row, column) => row >= 10 && row < 18 && column >= 12 && column < 24;
const clouds = range(cube.width * cube.height).filter((i) => isCloud(Math.floor(i / cube.width), i % cube.width));

const writeMask = (value, keys = {}, size = {}) =>
  writeScene(
    remake(cube, (_, row, column) => Number(value(row, column)), { bands: 1, ...size }),
    keys,
  );

async function exclusionOf(mask, over = null) {
  const read = async (opened) => {
    const { pixels, warnings } = await readExclusion(mask, opened);
    return { pixels: range(opened.info.width * opened.info.height).filter((i) => hasPixel(pixels, i)), warnings };
  };
  return over ? read(over) : withScene(scene, read);
}

test.each([1, 2])("masked pixels are no-data, and are in no sum, on %i threads", async (threads) => {
  const clouded = (value) =>
    writeScene(
      remake(cube, (at, row, column, band) => (isCloud(row, column) ? value(band, row) : at(row, column, band))),
    );
  const mask = writeMask(isCloud);
  const masked = await run(
    clouded((band, row) => 5 + Math.sin(band * row)),
    target,
    { mask, threads, window: "2,3,32,26" },
  );
  const blank = await run(
    clouded(() => Number.NaN),
    target,
    { window: "2,3,32,26" },
  );
  expectAlike(masked.scores, blank.scores, 1e-4);
  expect(masked.scores.filter(Number.isNaN).length).toBe(clouds.length);
  expect(masked.warnings).toEqual([]);
  expect(masked.record.inputs.map(({ path }) => path)).toEqual(
    expect.arrayContaining([mask, mask.replace(/img$/, "hdr")]),
  );
});

describe("a mask", () => {
  test("leaves out every non-zero value but its no-data", async () => {
    const mask = writeMask((row, column) => (isCloud(row, column) ? row - 30 : row === 0 && 255), {
      "data ignore value": 255,
    });
    expect(await exclusionOf(mask)).toEqual({ pixels: clouds, warnings: [] });
  });

  test("may be coarser than the scene, and reach beyond it", async () => {
    const keys = { "map info": "{UTM, 1, 1, 499996, 5000008, 4, 4, 33, North, WGS-84}" };
    const mask = writeMask((row, column) => isCloud(2 * row - 4, 2 * column - 2), keys, { width: 25, height: 20 });
    expect(await exclusionOf(mask)).toEqual({ pixels: clouds, warnings: [] });
  });

  test.each([
    ["covers a part of the scene", () => writeMask(isCloud, {}, { height: 18 }), /covers only 60%/],
    ["is empty", () => writeMask(() => 0), /nothing was left out/],
    [
      "is elsewhere",
      () => writeMask(isCloud, { "map info": "{UTM, 1, 1, 7e5, 5e6, 2, 2, 33, North, WGS-84}" }),
      /outside/,
    ],
  ])("that %s is warned of", async (_, write, warning) => {
    expect((await run(scene, target, { mask: write() })).warnings).toEqual([expect.stringMatching(warning)]);
  });

  test.each([
    ["has several bands", () => scene, /16 bands, and a mask has one. Add #NAME/],
    ["holds probabilities", () => writeMask(() => 0.25), /Threshold it/],
    ["has another size and no position", () => writeMask(isCloud, { "map info": undefined }, { width: 9 }), /9 x 30/],
    ["covers everything", () => writeMask(() => 1), /no valid pixels/],
    ["is missing", () => join(newFolder(), "clouds.tif"), /clouds\.tif/],
  ])("that %s is refused", async (_, write, message) => {
    await expect(run(scene, target, { mask: write() })).rejects.toMatchObject({
      name: "InputError",
      message: expect.stringMatching(message),
    });
  });

  test("on a swath's map also takes the pixels beside its own that the map skips", async () => {
    const mask = writeMask((_, column) => column === 1, {}, { width: 4, height: 1 });
    const { georeference } = await infoOf(mask);
    const lookup = { width: 4, height: 1, georeference, readRows: async () => Int32Array.of(0, 0, 2, 0, 4, 0, -1, -1) };
    expect((await exclusionOf(mask, sceneOf({ width: 6, height: 1 }, undefined, lookup))).pixels).toEqual([1, 2, 3]);
  });
});

describeWith(["gdal"], "a mask that GDAL warped to longitude and latitude", () => {
  test("leaves out the same pixels", async () => {
    const warped = join(newFolder(), "clouds.tif");
    runProgram("gdalwarp", [
      "-q",
      "-t_srs",
      "EPSG:4326",
      "-ts",
      "200",
      "200",
      "-ot",
      "Byte",
      writeMask(isCloud),
      warped,
    ]);
    expect(await exclusionOf(warped)).toEqual({ pixels: clouds, warnings: [] });
  });
});
