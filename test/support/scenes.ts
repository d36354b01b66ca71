import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, vi } from "vitest";
import * as peer from "../../src/common/peer.js";
import { gaussian, seededRandom } from "../../src/common/random.js";
import { detect } from "../../src/run/detect.js";
import { scratchFolders } from "./environment.js";
import { largestDifference } from "./matrices.js";
import { headerText, valuesOf } from "./rasters.js";

export const wavelengthsOf = (bands) => Array.from({ length: bands }, (_, band) => 400 + 25 * band);

/** A smooth reflectance. */
export function material(bands, seed) {
  const random = seededRandom(1000 + seed);
  const waves = [1, 2, 3, 5].map((turns) => ({ turns, phase: 7 * random(), size: (0.14 * (0.5 + random())) / turns }));
  return wavelengthsOf(bands).map((_, band) =>
    waves.reduce((sum, { turns, phase, size }) => sum + size * Math.sin(phase + (4 * turns * band) / bands), 0.45),
  );
}

/** Mixtures of five materials, with noise. `fillAt` gives the share of a pixel that material 0 fills. */
export function simulate({ width = 36, height = 30, bands = 16, fillAt = plants, seed = 1 } = {}) {
  const random = seededRandom(seed);
  const [target, ...ground] = [0, 1, 2, 3, 4, 5].map((i) => material(bands, i));
  const values = new Float32Array(width * height * bands);
  for (let pixel = 0; pixel < width * height; pixel++) {
    const shares = ground.map(() => 0.4 * random());
    const fill = fillAt(Math.floor(pixel / width), pixel % width);
    for (let band = 0; band < bands; band++) {
      const mixed = shares.reduce((sum, share, i) => sum + share * ground[i][band], 0);
      values[band * width * height + pixel] = (1 - fill) * mixed + fill * target[band] + 0.004 * gaussian(random);
    }
  }
  return { width, height, bands, values };
}

/** Every 13th row and 11th column, from row 7 and column 8. */
export function plants(row, column) {
  return row % 13 === 7 && column % 11 === 8 ? 0.6 + 0.1 * ((row + column) % 5) : 0;
}

/** A cube whose samples are `value(at, row, column, band)`, where `at(row, column, band)` reads the given one. */
export function remake(cube, value, size = {}) {
  const { width, height, bands } = { ...cube, ...size };
  const at = (row, column, band) => cube.values[(band * cube.height + row) * cube.width + column];
  const values = new Float32Array(width * height * bands).map((_, i) =>
    value(at, Math.floor(i / width) % height, i % width, Math.floor(i / (width * height))),
  );
  return { width, height, bands, values };
}

/** The samples in another order, given its axes from the slowest: "rbc" is by row, band and column. */
export function reorder({ width, height, bands, values }, axes) {
  const known = { b: [bands, width * height], r: [height, width], c: [width, 1] };
  const [[, slow], [rows, middle], [columns, fast]] = [...axes].map((axis) => known[axis]);
  return values.map(
    (_, i) =>
      values[
        Math.floor(i / (rows * columns)) * slow + (Math.floor(i / columns) % rows) * middle + (i % columns) * fast
      ],
  );
}

export const MAP_INFO = "{UTM, 1, 1, 500000, 5000000, 2, 2, 33, North, WGS-84}";

/** Call at the top of a file. What it returns writes scenes and spectra to new folders, and runs `detect` on them. */
export function workbench() {
  const newFolder = scratchFolders();
  // A GeoPackage takes a process of its own, and longer than all the rest of a small run.
  vi.spyOn(peer, "hasPeer").mockReturnValue(false);

  function writeScene(cube, keys = {}) {
    const path = join(newFolder(), "scene.img");
    const wavelength = cube.bands > 1 ? `{${wavelengthsOf(cube.bands)}}` : undefined;
    const axes = { bsq: "brc", bil: "rbc", bip: "rcb" }[keys.interleave ?? "bsq"];
    writeFileSync(path, reorder(cube, axes));
    writeFileSync(path.replace(/img$/, "hdr"), headerText(cube, { "map info": MAP_INFO, wavelength, ...keys }));
    return path;
  }

  /** By band number. NaN is a gap. */
  function writeSpectra(...spectra) {
    const path = join(newFolder(), "spectra.csv");
    const cell = (value) => (Number.isNaN(value) ? "" : value);
    const rows = spectra[0].map((_, band) => `${band + 1},${spectra.map((values) => cell(values[band]))}\n`);
    writeFileSync(path, `band,${spectra.map((_, i) => `s${i}`)}\n${rows.join("")}`);
    return path;
  }

  /** `targets` is by name, or is the source of one that is named "t". `scores` and `details` are the first one's. */
  async function run(scene, targets, options = {}) {
    const out = join(newFolder(), "out");
    const record = await detect({
      scene,
      targets: typeof targets === "string" ? { t: targets } : targets,
      out,
      // These scenes have few bands and smooth materials, which nothing could confirm. Tests of verdicts turn it on.
      verify: false,
      ...options,
    });
    const [first] = Object.keys(record.targets);
    const layer = (kind, name = first) => valuesOf(join(out, record.targets[name].files[kind]));
    return {
      out,
      record,
      layer,
      details: record.targets[first],
      scores: await layer("score"),
      warnings: record.warnings,
    };
  }

  return { newFolder, writeScene, writeSpectra, run };
}

/** No-data must be in the same places, too. */
export function expectAlike(a, b, tolerance = 1e-3) {
  expect(largestDifference(a, b)).toBeLessThan(tolerance);
}

/** The values of a layer `width` wide, for the pixels that `isKept`. */
export const where = (values, width, isKept) => values.filter((_, i) => isKept(Math.floor(i / width), i % width));

/** The indices of the highest values, the highest first. */
export const best = (values, count) =>
  [...values.keys()]
    .filter((i) => !Number.isNaN(values[i]))
    .sort((a, b) => values[b] - values[a])
    .slice(0, count);
