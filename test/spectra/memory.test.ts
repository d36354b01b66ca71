// A whole run's peak, with inputs far larger than its --memory would hold as they stand.
import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { MAIN_BYTES } from "../../src/common/allowance.js";
import { resolveTarget } from "../../src/spectra/resolve.js";
import { hsdemix } from "../support/environment.js";
import { peakIn, reportingPeak } from "../support/peak-memory.js";
import { material, simulate, workbench } from "../support/scenes.js";
import { put, range, sceneOf } from "../support/spectra.js";

const { newFolder, writeScene, writeSpectra } = workbench();
const cube = simulate();
const scene = writeScene(cube);

function detect(megabytes, ...args) {
  const { status, stdout, stderr } = hsdemix(
    ["detect", scene, "--out", join(newFolder(), "out"), "--memory", `${megabytes}MB`, ...args],
    { env: reportingPeak() },
  );
  return { status, stderr, peak: peakIn(stdout) };
}

/** Spectrum `i` is named "sample i", and is of the class "roof" if `i` ends in 07. */
function library(layout, count, nm) {
  const path = join(newFolder(), "library.csv");
  const value = (i, band) => `0.${100_000 + ((i * 7919 + band * band * 31) % 800_000)}`;
  const [all, name, cover] = [range(count), (i) => `sample ${i}`, (i) => (i % 100 === 7 ? "roof" : "soil")];
  const [head, items, line] = {
    rows: [`name,class,${nm}`, all, (i) => `"${name(i)}",${cover(i)},${nm.map((_, band) => value(i, band))}`],
    columns: [
      `class,${all.map(cover)}\nwavelength,${all.map(name)}`,
      nm,
      (x, band) => `${x},${all.map((i) => value(i, band))}`,
    ],
    long: [
      "name,class,wavelength,value",
      all,
      (i) => nm.map((x, band) => `${name(i)},${cover(i)},${x},${value(i, band)}`).join("\n"),
    ],
  }[layout];
  writeFileSync(path, `${head}\n`);
  for (const [i, item] of items.entries()) appendFileSync(path, `${line(item, i)}\n`);
  return path;
}

describe("a large table", () => {
  it.each(["rows", "columns", "long"])("by %s gives the same spectra in part as whole", async (layout) => {
    const nm = range(100, 400, 4);
    const [path, onBands] = [library(layout, 300, nm), sceneOf({ wavelengths: nm })];
    const memory = MAIN_BYTES + 2 ** 20;
    for (const text of ["sample 21", "ROOF", "class=roof"]) {
      const [part, whole] = await Promise.all(
        [{ memory }, {}].map((options) => resolveTarget("t", `${path}#${text}`, onBands, options)),
      );
      expect(part).toEqual(whole);
    }
    await expect(resolveTarget("t", `${path}#rooof`, onBands, { memory })).rejects.toThrow(/check that "rooof" names/);
  });

  it("gives one spectrum within the budget, and all within the figure that it asks for", () => {
    const path = library("rows", 1500, range(1000, 350));
    const one = detect(220, "--target", `${path}#sample 1234`);
    expect([one.status, one.peak < 220]).toEqual([0, true]);
    const needed = Number(/Give --memory (\d+)MB/.exec(detect(220, "--target", path).stderr)[1]);
    const all = detect(needed, "--target", path);
    expect([all.status, all.peak < needed]).toEqual([0, true]);
  }, 120_000);
});

it("a polygon of a million vertices is read within 256 MB, and refused with a figure in less", () => {
  const ring = range(1e6).map((i) => {
    const [angle, radius] = [(2 * Math.PI * i) / 1e6, 20 + (i % 2)];
    return `[${(500036 + radius * Math.cos(angle)).toFixed(6)},${(4999970 + radius * Math.sin(angle)).toFixed(6)}]`;
  });
  const path = put(newFolder(), "ring.geojson", `{"type":"Polygon","crs":"EPSG:32633","coordinates":[[${ring}]]}`);
  const args = ["--target", writeSpectra(material(cube.bands, 0)), "--aoi", path];
  const { status, peak } = detect(256, ...args);
  expect([status, peak < 256]).toEqual([0, true]);
  expect(detect(205, ...args).stderr).toMatch(/ring.geojson: it does not fit in 205MB. Give --memory 2\d\dMB/);
}, 120_000);
