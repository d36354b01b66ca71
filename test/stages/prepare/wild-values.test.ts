import { beforeAll, describe, expect, test } from "vitest";
import { gaussian, seededRandom } from "../../../src/common/random.js";
import { evaluate } from "../../../src/tools/evaluate/evaluate.js";
import { rocOf } from "../../../src/tools/evaluate/roc.js";
import { sweep } from "../../../src/tools/sweep/sweep.js";
import { describeWith, shared } from "../../support/environment.js";
import { closeTo, infoOf, valuesOf } from "../../support/rasters.js";
import { best, expectAlike, material, remake, simulate, where, workbench } from "../../support/scenes.js";

const { writeScene, writeSpectra, run } = workbench();
const cube = simulate();
const { width, bands } = cube;
const spectrum = material(bands, 0);
const target = writeSpectra(spectrum);
const said = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern));
const isSpoilt = (row, column) => row === 3 && column === 20;
const isSound = (row, column) => !isSpoilt(row, column);
const spoilt = (change) =>
  writeScene(
    remake(cube, (at, row, column, band) =>
      isSpoilt(row, column) ? change(at(row, column, band), band) : at(row, column, band),
    ),
  );
const noise = (_, band) => (band % 2 ? -3e7 : 1e9 * band);

describe.each([
  ["native", {}],
  ["wasm", { backend: "wasm" }],
  ["threads", { threads: 2, tile: "36x8" }],
  ["apg", { solver: "apg", iterations: 20 }],
  ["ace", { method: "ace" }],
  ["the paper's scaling", { preset: "paper" }],
])("on %s", (_, options) => {
  let without = null;
  beforeAll(async () => {
    without = await run(
      spoilt(() => Number.NaN),
      target,
      options,
    );
  });

  test("a pixel of wild values is no-data, and is named", async () => {
    const { scores, warnings } = await run(spoilt(noise), target, options);
    expectAlike(scores, without.scores, 1e-3);
    expect(warnings).toContainEqual(expect.stringMatching(/no-data of 1 pixel: row 3, column 20\.$/));
  });

  test("a very bright pixel is scored, and moves no other score", async () => {
    const { scores, warnings } = await run(
      spoilt((value) => 100 * value),
      target,
      options,
    );
    expect(scores[3 * width + 20]).not.toBeNaN();
    expectAlike(where(scores, width, isSound), where(without.scores, width, isSound), 1e-3);
    expect(warnings).toContainEqual(expect.stringMatching(/^Very bright.* 1 pixel: row 3, column 20\.$/));
  });
});

describeWith(["tfjs-node"], "on tfjs", () => {
  test("a very bright pixel moves no other score", async () => {
    const runs = [];
    for (const factor of [Number.NaN, 100])
      runs.push(
        await run(
          spoilt((value) => factor * value),
          target,
          { backend: "tfjs" },
        ),
      );
    expect(runs[1].scores[3 * width + 20]).not.toBeNaN();
    expectAlike(...runs.map(({ scores }) => where(scores, width, isSound)), 1e-3);
  });
});

test.each([100, -3e7, 1e30])("a target on a dead element that gives %d is still found", async (value) => {
  const dead = remake(cube, (at, row, column, band) => (column === 8 && band === 5 ? value : at(row, column, band)));
  const [clean, dirty] = [await run(writeScene(cube), target), await run(writeScene(dead), target)];
  expect(best(dirty.scores, 6).sort()).toEqual(best(clean.scores, 6).sort());
  expect(dirty.warnings).toEqual(said(/in band 6 were left out of 30 pixels.*: column 8\.$/));
});

test("a pixel a thousand times too bright is no glint", async () => {
  const { warnings } = await run(
    spoilt((value) => 1000 * value),
    target,
  );
  expect(warnings).toEqual(said(/no-data of 1 pixel/));
});

test("a column that is too bright in every band is no-data, its dark pixels too", async () => {
  const scaled = (factor) =>
    writeScene(
      remake(
        cube,
        (at, row, column, band) => at(row, column, band) * (column === 4 ? factor * (row % 4 ? 1 : 0.2) : 1),
      ),
    );
  const { scores, warnings } = await run(scaled(100), target);
  expectAlike(scores, (await run(scaled(Number.NaN), target)).scores, 1e-3);
  expect(warnings).toEqual(said(/no-data of column 4\.$/));
});

test("a band that is wild throughout is left out", async () => {
  const wild = remake(cube, (at, row, column, band) => at(row, column, band) * (band === 5 ? 1e6 : 1));
  const { scores, warnings } = await run(writeScene(wild), target);
  expectAlike(scores, (await run(writeScene(cube), target, { bands: "1-5,7-16" })).scores, 1e-5);
  expect(warnings).toEqual(said(/^Band 6 was left out for wild values/));
});

test("a fire that passes the limit only in its last bands is found from its own pixel", async () => {
  const glow = (value, band) => value + 400 * (band / bands) ** 6;
  const { scores, warnings } = await run(spoilt(glow), "pixels:3,20");
  expect(best(scores, 1)).toEqual([3 * width + 20]);
  expect(warnings).toEqual(said(/^Very bright/));
});

test("a shore fifty times as bright as the water is background like any other", async () => {
  const coast = remake(
    cube,
    (at, row, column, band) => at(row, column, band) * (column < 30 ? 0.1 : 1) * (column < 29 ? 0.2 : 1),
  );
  const { warnings } = await run(writeScene(coast), "pixels:7,30");
  expect(warnings.filter((warning) => /wild|bright/i.test(warning))).toEqual([]);
});

describe("example pixels", () => {
  const sound = "pixels:7,8;7,19";

  test.each([
    ["wild", noise],
    ["far brighter than the others", (value) => 100 * value],
  ])("one that is %s is left out", async (_, change) => {
    const scene = spoilt(change);
    const { scores, warnings } = await run(scene, `${sound};3,20`);
    expectAlike(scores, (await run(scene, sound)).scores, 1e-6);
    expect(warnings).toContain("t: left out 1 of 3 example pixels for their wild values.");
  });

  test("a wild sample in the only one is mended", async () => {
    const scene = remake(cube, (at, ...place) => (String(place) === "7,8,4" ? 1e6 : at(...place)));
    const { scores, warnings } = await run(writeScene(scene), "pixels:7,8");
    expect(best(scores, 6).sort()).toEqual(best((await run(writeScene(cube), "pixels:7,8")).scores, 6).sort());
    expect(warnings).toContain("t: mended 1 of 1 example pixels for their wild values.");
  });

  test("all wild is refused", () =>
    expect(run(spoilt(noise), "pixels:3,20")).rejects.toThrow(/every example pixel has wild values/));
});

test("sweep leaves them out too", async () => {
  const warnings = [];
  const onWarning = (warning) => warnings.push(warning);
  const dirty = await sweep({ scene: spoilt(noise), target: `t=${target}`, onWarning });
  const clean = await sweep({ scene: spoilt(() => Number.NaN), target: `t=${target}` });
  expect(dirty.points.map(({ lambda }) => lambda)).toEqual(
    closeTo(
      clean.points.map(({ lambda }) => lambda),
      4,
    ),
  );
  expect(warnings).toContainEqual(expect.stringMatching(/row 3, column 20/));
});

describeWith(["shared"], "in a real scene", () => {
  test.each([
    ["wild-sample", /band 31 .*row 2, column 35\.$/],
    ["dead-detector-element", /band 31 .*column 35\.$/],
  ])("%s", async (name, warning) => {
    const file = (file) => shared("faults", name, file);
    const { out, layer, warnings } = await run(file("scene.tif"), `${file("field.csv")}#red metal`);
    const figures = await evaluate(`${out}/t.score.tif`, { truth: file("truth.tif"), class: 2, ignore: [6] });
    expect(figures.averagePrecision).toBeGreaterThan(0.8);
    expect((await layer("mask")).filter((value) => value === 1).length).toBeLessThan(35);
    expect(warnings).toContainEqual(expect.stringMatching(warning));
  });

  /** HySU, repeated with a little noise so that no two pixels are the same. */
  async function hysu(across, down, bandStep) {
    const file = (name) => shared("scenes/dlr_hysu", name);
    const info = await infoOf(file("Full.tif"));
    const whole = { ...info, values: await valuesOf(file("Full.tif")) };
    const size = { width: across * info.width, height: down * info.height, bands: Math.ceil(info.bands / bandStep) };
    const random = seededRandom(5);
    const tiled = (at, row, column, band) => at(row % info.height, column % info.width, band * bandStep);
    const scene = remake(whole, (...place) => (tiled(...place) + gaussian(random)) / 1e4, size);
    const labels = remake({ ...whole, values: await valuesOf(file("truth.tif")) }, tiled, { ...size, bands: 1 }).values;
    const wavelength = `{${info.wavelengths.filter((_, band) => band % bandStep === 0)}}`;
    const level = scene.values.toSorted()[scene.values.length >> 1];
    async function precision(values) {
      const path = writeScene({ ...scene, values }, { wavelength });
      const { scores } = await run(path, `${file("field_spectra.csv")}#red metal`);
      const isScored = (_, pixel) => labels[pixel] !== 6 && !Number.isNaN(scores[pixel]);
      return rocOf(
        scores.filter(isScored),
        labels.filter(isScored).map((label) => label === 2),
      ).averagePrecision;
    }
    return { ...scene, level, precision };
  }

  /** One to ten faults: a sample, a pixel, one band of a column or all of it; replaced by noise, or multiplied. */
  function spoil({ width, height, bands, values, level }, random) {
    const dirty = values.slice();
    const pick = (count) => Math.floor(random() * count);
    const oneOrAll = (count, isOne) => (isOne ? [pick(count)] : [...Array(count).keys()]);
    for (let faults = 1 + pick(10); faults > 0; faults--) {
      const [column, factor, isNoise] = [pick(width), 10 ** (2 + 28 * random() ** 3), random() < 0.5];
      const rows = oneOrAll(height, random() < 0.5);
      for (const band of oneOrAll(bands, random() < 0.5)) {
        for (const at of rows.map((row) => (band * height + row) * width + column))
          dirty[at] = factor * (isNoise ? level * Math.sign(random() - 0.5) * (1 + random()) : values[at]);
      }
    }
    return dirty;
  }

  test.each([
    ["HySU", [1, 1, 1], 8],
    ["a scene that is summed in integers", [4, 4, 5], 3],
  ])("wild values anywhere in %s keep the average precision", { timeout: 120_000 }, async (_, size, trials) => {
    const scene = await hysu(...size);
    const clean = await scene.precision(scene.values);
    expect(clean).toBeGreaterThan(0.7);
    for (let seed = 0; seed < trials; seed++) {
      const dirty = await scene.precision(spoil(scene, seededRandom(seed)));
      expect(Math.abs(dirty - clean), `seed ${seed}`).toBeLessThan(0.03);
    }
  });
});
