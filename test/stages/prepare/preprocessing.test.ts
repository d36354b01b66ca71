import { beforeAll, describe, expect, test } from "vitest";
import { best, expectAlike, material, plants, remake, simulate, where, workbench } from "../../support/scenes.js";
import { range } from "../../support/spectra.js";

const { writeScene, writeSpectra, run } = workbench();
const cube = simulate();
const { width, bands } = cube;
const spectrum = material(bands, 0);
const target = writeSpectra(spectrum);
const isMargin = (row, column) => column < 2 + row / 10;
const REPEATED = (band) => 0.01 * band - 0.07;
const said = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern));

const withMargin = (fill, from = cube) =>
  remake(from, (at, row, column, band) => (isMargin(row, column) ? fill(band) : at(row, column, band)));
const withBands = (faulty, value, from = cube) =>
  remake(from, (at, row, column, band) => (faulty.includes(band) ? value : at(row, column, band)));
const blank = withMargin(() => Number.NaN);

describe("fill along the margin gives the scores of a scene without it", () => {
  let clean = null;
  beforeAll(async () => {
    clean = await run(writeScene(blank), target);
  });

  test("NaN needs no word, and the plants are found", () => {
    expect(clean.warnings).toEqual([]);
    expect(where(clean.scores, width, isMargin).every(Number.isNaN)).toBe(true);
    expect(best(clean.scores, 6).filter((i) => plants(Math.floor(i / width), i % width))).toHaveLength(6);
  });

  test.each([
    ["-9999", () => -9999, {}, /-9999/],
    ["-9999 where NaN is declared", () => -9999, { "data ignore value": "nan" }, /-9999/],
    ["-9999 where 0 is declared", () => -9999, { "data ignore value": 0 }, /-9999/],
    ["-9999 in only a few bands", (band) => (band % 5 === 2 ? -9999 : 0.3), {}, /-9999/],
    ["the least float32", () => -3.4028234e38, {}, /does not declare/],
    ["0", () => 0, {}, /117 of 1080 pixels are fill/],
    ["0 where -9999 is declared", () => 0, { "data ignore value": -9999 }, /117 of 1080 pixels are fill/],
    ["-0.005", () => -0.005, {}, /117 of 1080 pixels are fill/],
    ["one spectrum", REPEATED, {}, /117 of 1080 pixels are fill/],
  ])("undeclared: %s", async (_, fill, keys, warning) => {
    const { scores, warnings } = await run(writeScene(withMargin(fill), keys), target);
    expectAlike(scores, clean.scores, 1e-4);
    expect(warnings).toEqual(said(warning));
  });

  test.each([
    ["in the header", 0, { "data ignore value": 0 }, {}],
    ["in the header, as a value that float32 rounds", -0.1, { "data ignore value": -0.1 }, {}],
    ["by --nodata", 7, { "data ignore value": 3 }, { nodata: 7 }],
  ])("declared %s", async (_, value, keys, options) => {
    const { scores, warnings } = await run(
      writeScene(
        withMargin(() => value),
        keys,
      ),
      target,
      options,
    );
    expectAlike(scores, clean.scores, 1e-4);
    expect(warnings).toEqual([]);
  });

  test.each([
    ["declared", -9999, -9999],
    ["undeclared", 0, undefined],
  ])("%s, before a gain and an offset for each band", async (_, fill, declared) => {
    const [gains, offsets] = [range(bands, 1e-4, 1e-5), range(bands, -0.2, 0.01)];
    const stored = remake(cube, (at, row, column, band) => (at(row, column, band) - offsets[band]) / gains[band]);
    const keys = {
      "data gain values": `{${gains}}`,
      "data offset values": `{${offsets}}`,
      "data ignore value": declared,
    };
    const filled = withMargin(() => fill, stored);
    expectAlike((await run(writeScene(filled, keys), target)).scores, clean.scores, 1e-4);
  });

  test("NaN or infinity in one band of a pixel", async () => {
    const holed = remake(cube, (at, row, column, band) =>
      isMargin(row, column) && band === row % bands ? [Number.NaN, 1 / 0, -1 / 0][column % 3] : at(row, column, band),
    );
    expectAlike((await run(writeScene(holed), target)).scores, clean.scores, 1e-4);
  });
});

test("a patch of one spectrum near the edge is a target, not fill", async () => {
  const isPatch = (row, column) => row >= 1 && row < 5 && column >= 12 && column < 16;
  const planted = remake(cube, (at, row, column, band) =>
    isPatch(row, column) ? spectrum[band] : at(row, column, band),
  );
  const { scores, warnings } = await run(writeScene(planted), "pixels:2,13");
  expect(Math.min(...where(scores, width, isPatch))).toBeGreaterThan(0.99);
  expect(warnings).toEqual([]);
});

describe("example pixels that are undeclared fill", () => {
  test.each([
    ["one spectrum", REPEATED],
    ["-9999 in a few bands", (band) => (band === 2 ? -9999 : 0.3)],
  ])("are left out, or refused if they are all: %s", async (_, fill) => {
    const scene = writeScene(withMargin(fill));
    const mixed = await run(scene, "pixels:7,8;3,0;7,19");
    expectAlike(mixed.scores, (await run(scene, "pixels:7,8;7,19")).scores, 1e-6);
    expect(mixed.warnings).toContain("t: left out 1 of 3 example pixels as fill.");
    await expect(run(scene, "pixels:3,0")).rejects.toThrow(/every example pixel is fill/);
  });
});

describe("faulty bands give the scores of a scene without them", () => {
  const faulty = [0, 1, 9];
  let clean = null;
  beforeAll(async () => {
    const kept = range(bands).filter((band) => !faulty.includes(band));
    const fewer = remake(blank, (at, row, column, band) => at(row, column, kept[band]), { bands: kept.length });
    clean = await run(writeScene(fewer), writeSpectra(kept.map((band) => spectrum[band])));
  });

  test.each([
    ["zero", withBands(faulty, 0, blank), {}],
    ["zero, where that is no-data", withMargin(() => 0, withBands(faulty, 0)), { "data ignore value": 0 }],
    ["-0.01, and -9999 in the margin", withMargin(() => -9999, withBands(faulty, -0.01)), {}],
    [
      "-0.01, in the margin of -9999 too",
      withBands(
        faulty,
        -0.01,
        withMargin(() => -9999),
      ),
      {},
    ],
    ["zero, beside a margin of one spectrum", withMargin(REPEATED, withBands(faulty, 0)), {}],
    ["NaN", withBands(faulty, Number.NaN, blank), {}],
    ["no-data", withBands(faulty, -9999, blank), { "data ignore value": -9999 }],
  ])("%s", async (_, faultyCube, keys) => {
    const { scores, warnings, details } = await run(writeScene(faultyCube, keys), target);
    expectAlike(scores, clean.scores, 1e-4);
    expect(warnings).toContain("Bands 1-2, 10 are constant or lack data, and were left out.");
    expect(details.bands).toBe("3-9, 11-16");
  });

  test.each([
    ["the bad-band list", { bbl: `{${range(bands).map((band) => Number(!faulty.includes(band)))}}` }, {}],
    ["--bands, by number", {}, { bands: "3-9,11-16" }],
    ["--bands, by wavelength", {}, { bands: "440-610nm,640-800nm" }],
  ])("noise that is left out by %s", async (_, keys, options) => {
    const noisy = remake(blank, (at, row, column, band) =>
      faulty.includes(band) ? 50 * Math.sin(row * column + band) : at(row, column, band),
    );
    const { scores, warnings } = await run(writeScene(noisy, keys), target, options);
    expectAlike(scores, clean.scores, 1e-4);
    expect(warnings).toEqual([]);
  });
});

describe.each(["adaptive", "subpixel", "robust", "paper"])("a singular covariance, under %s", (preset) => {
  test("from duplicate bands still finds the plants", async () => {
    const from = (band) => (band < bands ? band : band - 5);
    const doubled = remake(cube, (at, row, column, band) => at(row, column, from(band)), { bands: bands + 3 });
    // The spectrum's own copies differ a little, as they do after resampling.
    const spectra = writeSpectra(range(bands + 3).map((band) => spectrum[from(band)] + (band < bands ? 0 : 1e-3)));
    const { scores, layer } = await run(writeScene(doubled), spectra, { preset });
    const alone = await run(writeScene(cube), target, { preset });
    expect(best(scores, 6).sort()).toEqual(best(alone.scores, 6).sort());
    expectAlike(await layer("abundance"), await alone.layer("abundance"), 0.1);
    if (preset !== "paper") expectAlike(scores, alone.scores, 0.2);
  });

  test("from fewer pixels than bands is warned of, and the example scores highest", async () => {
    const { scores, warnings } = await run(writeScene(cube), "pixels:7,8", { preset, window: "7,6,4,3" });
    expect(scores.every(Number.isFinite)).toBe(true);
    if (preset !== "paper") expect(best(scores, 1)).toEqual([5]);
    expect(warnings).toEqual(expect.arrayContaining(said(/12 valid pixels for 16 bands/)));
  });
});
