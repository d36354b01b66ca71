// A simulated field, and made-up minerals with absorption bands, for the tests of verdicts.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import { gaussian, seededRandom } from "../../src/common/random.js";
import { headerText } from "./rasters.js";
import { MAP_INFO } from "./scenes.js";
import { put, range } from "./spectra.js";

export const WAVELENGTHS = range(100).map((band) => 420 + 20 * band);
const dip = (nm, centre, width) => Math.exp(-(((nm - centre) / width) ** 2));
const mineral =
  (level, ...centres) =>
  (nm) =>
    centres.reduce((value, centre) => value * (1 - 0.45 * dip(nm, centre, 28)), level * (1 - 0.5 * dip(nm, 400, 200)));

/** Beta has two of Alpha's three bands, so that a detector of one also flags the other. */
export const MINERALS = {
  Alpha: mineral(0.7, 1000, 1700, 2200),
  Beta: mineral(0.7, 1000, 1700, 2320),
  Gamma: mineral(0.6, 700, 1300, 2050),
  Grey: () => 0.5,
};

const soil = (nm) => 0.1 + 0.25 * (1 - Math.exp(-(nm - 400) / 600));
const grass = (nm) => 0.05 + 0.4 / (1 + Math.exp((720 - nm) / 20)) / (1 + (Math.max(0, nm - 1100) / 600) ** 2);

/** `at(row, column)` gives a pixel's material and its fill fraction, or nothing. Returns the header's path. */
export function writeField(folder, at, { width = 70, height = 60, scale = 1, keys = {} } = {}) {
  const random = seededRandom(3);
  const values = new Float32Array(width * height * WAVELENGTHS.length);
  for (let pixel = 0; pixel < width * height; pixel++) {
    const [row, column] = [Math.floor(pixel / width), pixel % width];
    const [name, fill = 0] = at(row, column) ?? [];
    const green = 0.5 + 0.3 * Math.sin(row / 7) * Math.cos(column / 9) + 0.03 * gaussian(random);
    const [light, tilt] = [1 + 0.05 * gaussian(random), 0.02 * gaussian(random)];
    for (const [band, nm] of WAVELENGTHS.entries()) {
      // In the field a mineral is never quite the library's sample.
      const material = name ? MINERALS[name](nm) * (1 + 0.04 * Math.sin(nm / 300) + 0.008 * Math.sin(nm / 13)) : 0;
      const ground = green * grass(nm) + (1 - green) * soil(nm) * (1 + tilt * Math.cos(nm / 400));
      values[pixel * WAVELENGTHS.length + band] =
        scale * (light * (fill * material + (1 - fill) * ground) + 0.001 * gaussian(random));
    }
  }
  put(folder, "field.img", Buffer.from(values.buffer));
  const header = { interleave: "bip", "map info": MAP_INFO, wavelength: `{${WAVELENGTHS}}`, ...keys };
  return put(folder, "field.hdr", headerText({ width, height, bands: WAVELENGTHS.length }, header));
}

/** Squares of two pixels a side, each as [row, column, material, fill]. */
export const squares =
  (...list) =>
  (row, column) =>
    list.find(([top, left]) => row >= top && row < top + 2 && column >= left && column < left + 2)?.slice(2);

/** `columns` are functions of the wavelength, by name. */
export function writeLibrary(
  folder,
  name,
  columns,
  { wavelengths = range(431).map((i) => 350 + 5 * i), axis = "wavelength" } = {},
) {
  const cell = (value) => (Number.isNaN(value) ? "" : value);
  const lines = wavelengths.map((nm, i) => [
    axis === "band" ? i + 1 : nm,
    ...Object.values(columns).map((of) => cell(of(nm))),
  ]);
  return put(folder, name, [[axis, ...Object.keys(columns)], ...lines].join("\n"));
}

export const listed = (out, name) => parse(readFileSync(join(out, `${name}.detections.csv`)), { columns: true });
export const rejected = (out, name) =>
  JSON.parse(readFileSync(join(out, `${name}.rejected.geojson`), "utf8")).features.map(({ properties }) => properties);
/** Each detection as "verdict at row,column", by the corner of the 10-pixel cell that it is in. */
export const verdicts = (rows) =>
  rows
    .map(({ verdict, peak_row, peak_column }) => `${verdict} at ${[peak_row, peak_column].map((at) => at - (at % 10))}`)
    .sort();
