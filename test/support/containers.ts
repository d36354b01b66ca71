import { readFileSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import { expect } from "vitest";
import { InputError } from "../../src/common/errors.js";
import { sampleAt } from "../../src/compute/block.js";
import { splitWindow, wholeWindow } from "../../src/geo/window.js";
import { python } from "./environment.js";

/** Every type but the 8-bit ones holds this pattern exactly. */
export const pattern = (row, column, band) => (row * 131 + column * 17 + band * 1009) % 2039;

/** Runs Python in `folder`, where cube(rows, columns, bands, dtype) is the pattern. */
export function writeWithPython(folder: string, source: string) {
  const prelude = `
import os, sys, h5py, numpy as np
os.chdir(sys.argv[1])
def cube(rows=23, columns=17, bands=9, dtype="i2"):
    r, c, b = np.ogrid[:rows, :columns, :bands]
    return ((r * 131 + c * 17 + b * 1009) % 2039).astype(dtype)
def dimensions(dataset, *names):
    for axis, name in enumerate(names):
        if name not in dataset.file:
            dataset.file.create_dataset(name, (dataset.shape[axis],), "f4")
            dataset.file[name].make_scale("This is a netCDF dimension but not a netCDF variable.")
        dataset.dims[axis].attach_scale(dataset.file[name])
`;
  return python(prelude + source, folder);
}

export async function wrongSamples(scene, window, expected = pattern) {
  const block = await scene.read(window);
  let wrong = 0;
  for (let row = 0; row < window.height; row++)
    for (let column = 0; column < window.width; column++)
      for (let band = 0; band < scene.info.bands; band++)
        if (sampleAt(block, row, column, band) !== expected(window.row + row, window.column + column, band)) wrong++;
  return wrong;
}

/** Reads a scene whole, on its grid of chunks and by windows at random, and closes it. */
export async function expectPattern(scene, size = [23, 17, 9], expected = pattern) {
  const { width, height, bands, chunk } = scene.info;
  expect([height, width, bands]).toEqual(size);
  const corners = fc.sample(fc.tuple(fc.nat(width - 1), fc.nat(height - 1), fc.nat(), fc.nat()), {
    seed: 1,
    numRuns: 12,
  });
  const windows = corners.map(([column, row, a, b]) => {
    return { column, row, width: 1 + (a % (width - column)), height: 1 + (b % (height - row)) };
  });
  for (const window of [...windows, wholeWindow(scene.info), ...splitWindow(wholeWindow(scene.info), chunk)])
    expect(await wrongSamples(scene, window, expected), JSON.stringify(window)).toBe(0);
  await scene.close();
}

/** Damages a file in many ways. Each must open and read, or give an InputError; some must do each. */
export async function fuzzFile(path: string, open, numRuns: number) {
  const original = readFileSync(path);
  const place = fc.nat(original.length - 1);
  const edits = fc.array(fc.tuple(place, fc.oneof(fc.nat(255), fc.constantFrom(0, 255))), {
    minLength: 1,
    maxLength: 4,
  });
  const outcomes = new Set();
  const damaged = `${path}.damaged`;
  for (const [changes, end] of fc.sample(fc.tuple(edits, fc.option(place, { freq: 2 })), { seed: 7, numRuns })) {
    const bytes = Buffer.from(original);
    for (const [at, value] of changes) bytes[at] = value;
    writeFileSync(damaged, end !== null && end % 4 === 0 ? bytes.subarray(0, end) : bytes);
    let scene = null;
    try {
      scene = await open(damaged, {});
      await scene.read({
        column: 0,
        row: 0,
        width: Math.min(scene.info.width, 40),
        height: Math.min(scene.info.height, 40),
      });
      outcomes.add("read");
    } catch (error) {
      expect(error, `${JSON.stringify([changes, end])} ${error.stack}`).toBeInstanceOf(InputError);
      outcomes.add("refused");
    }
    await scene?.close();
  }
  expect(outcomes.size).toBe(2);
}
