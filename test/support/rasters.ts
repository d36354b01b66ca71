import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { seededRandom } from "../../src/common/random.js";
import { sampleAt } from "../../src/compute/block.js";
import { wholeWindow } from "../../src/geo/window.js";
import { openScene } from "../../src/raster/open.js";
import { run } from "./environment.js";

/** Band after band, whole numbers from 0 to 99, which every type of sample holds. */
export function smallCube(width = 7, height = 5, bands = 3) {
  const random = seededRandom(width + height + bands);
  return {
    width,
    height,
    bands,
    values: Float32Array.from({ length: width * height * bands }, () => Math.floor(100 * random())),
  };
}

export function headerText({ width, height, bands }, keys = {}) {
  const all = { samples: width, lines: height, bands, "data type": 4, interleave: "bsq", "byte order": 0, ...keys };
  const lines = Object.entries(all).filter(([, value]) => value !== undefined);
  return `ENVI\n${lines.map(([key, value]) => `${key} = ${value}\n`).join("")}`;
}

/** Writes scene.img and scene.hdr, and returns the path of the data. */
export function writeCube(folder, cube = smallCube(), keys = {}) {
  writeFileSync(join(folder, "scene.img"), cube.values);
  writeFileSync(join(folder, "scene.hdr"), headerText(cube, keys));
  return join(folder, "scene.img");
}

export async function withScene(path, use, options = {}) {
  const scene = await openScene(path, options);
  try {
    return await use(scene);
  } finally {
    await scene.close();
  }
}

export const infoOf = (path, options = {}) => withScene(path, (scene) => scene.info, options);

/** Band after band, whatever the block's own order. */
export function blockValues(block, bands) {
  const values = new Float64Array(block.width * block.height * bands);
  for (let band = 0, at = 0; band < bands; band++)
    for (let row = 0; row < block.height; row++)
      for (let column = 0; column < block.width; column++) values[at++] = sampleAt(block, row, column, band);
  return values;
}

export const valuesOf = (path, options = {}) =>
  withScene(path, async ({ info, read }) => blockValues(await read(wholeWindow(info)), info.bands), options);

export function randomWindow({ width, height }, random) {
  const [column, row] = [Math.floor(random() * width), Math.floor(random() * height)];
  return { column, row, width: Math.ceil(random() * (width - column)), height: Math.ceil(random() * (height - row)) };
}

/** The whole scene, and then windows of any size in any order, must hold `values` (band after band). */
export async function expectWindows(scene, values, count = 12) {
  const { width, height, bands } = scene.info;
  const random = seededRandom(1);
  for (const window of [
    wholeWindow(scene.info),
    ...Array.from({ length: count }, () => randomWindow(scene.info, random)),
  ]) {
    const data = values.subarray(window.row * width + window.column);
    const expected = blockValues(
      { ...window, data, columnStride: 1, rowStride: width, bandStride: width * height },
      bands,
    );
    const got = blockValues(await scene.read(window), bands);
    const firstWrong = expected.findIndex((value, at) => !Object.is(value, got[at]));
    expect({ window, firstWrong }).toEqual({ window, firstWrong: -1 });
  }
}

export const gdalInfo = (path) => JSON.parse(run("gdalinfo", ["-json", "-mdd", "all", path]));

/** `flags` are split at spaces. */
export function translate(source, target, flags = "") {
  run("gdal_translate", ["-q", ...flags.split(" ").filter(Boolean), source, target]);
  return target;
}

/** A file's samples as GDAL reads them, band after band. */
export function gdalValues(path) {
  const raw = translate(path, `${path}.gdal.raw`, "-of ENVI -ot Float64 -co INTERLEAVE=BSQ -co SUFFIX=ADD");
  return new Float64Array(new Uint8Array(readFileSync(raw)).buffer);
}

export const closeTo = (values, digits = 7) => values.map((value) => expect.closeTo(value, digits));
