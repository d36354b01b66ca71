import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { detect } from "../../src/run/detect.js";
import { readRunRecord } from "../../src/run/record.js";
import { infoOf } from "../support/rasters.js";
import { best, expectAlike, material, plants, remake, simulate, wavelengthsOf, workbench } from "../support/scenes.js";
import { range } from "../support/spectra.js";

const { newFolder, writeScene, writeSpectra, run } = workbench();
const cube = simulate();
const { width, height, bands } = cube;
const pixels = width * height;
const scene = writeScene(cube);
const spectrum = material(bands, 0);
const target = writeSpectra(spectrum);
const fills = range(pixels).map((i) => plants(Math.floor(i / width), i % width));

test("abundance is the planted share of the pixel", async () => {
  const abundance = await (await run(scene, target)).layer("abundance");
  for (const i of best(fills, 6)) expect(abundance[i]).toBeCloseTo(fills[i], 1);
});

describe.each(["adaptive", "paper"])("--write, under %s,", (preset) => {
  test("gives L and DS that add up to the scene in its units, and the S of that DS", async () => {
    const isHole = (row, column) => row === 2 && column < 5;
    const clean = remake(cube, (at, row, column, band) => (isHole(row, column) ? Number.NaN : at(row, column, band)));
    const stored = remake(clean, (at, row, column, band) => 1000 * (at(row, column, band) - 0.1));
    const keys = { "data gain values": "{0.001}", "data offset values": "{0.1}", interleave: "bil" };
    const write = ["coefficients", "background", "foreground"];
    const options = { preset, write, tile: "13x7", bands: "2-16" };
    const { out, layer, details } = await run(writeScene(stored, keys), target, options);
    const [s, l, ds] = await Promise.all(write.map((part) => layer(part)));
    const infos = await Promise.all(write.map((part) => infoOf(join(out, `t.${part}.tif`))));
    expect(infos.map((info) => info.wavelengths)).toEqual([null, wavelengthsOf(bands), wavelengthsOf(bands)]);
    const sum = l.map((value, i) => value + ds[i]);
    expectAlike(sum, clean.values.fill(Number.NaN, 0, pixels), 1e-5);
    const active = range(pixels).filter((i) => Math.abs(s[i]) > 0);
    expect(active).toEqual(expect.arrayContaining(best(fills, 6)));
    expect(Math.abs(active.length - details.activePixels)).toBeLessThanOrEqual(1);
    const [top] = best(s, 1);
    const last = ds.slice(-pixels);
    expectAlike(
      last,
      s.map((value) => (value * last[top]) / s[top]),
      1e-5,
    );
  });
});

test("--window gives the scores of a scene cut to it, in its place; examples may lie outside", async () => {
  const cut = remake(cube, (at, row, column, band) => at(row + 9, column + 5, band), { width: 31, height: 18 });
  const example = writeSpectra(range(bands).map((band) => cube.values[band * pixels + 7 * width + 8]));
  const { scores, out } = await run(scene, "pixels:7,8", { window: "5,9,99,18", tile: "8x8" });
  expectAlike(scores, (await run(writeScene(cut), example)).scores, 1e-4);
  expect((await infoOf(join(out, "t.score.tif"))).georeference.transform).toEqual([500010, 2, 0, 4999982, 0, -2]);
});

test.each(["__proto__", "constructor"])("a target may be named %s", async (name) => {
  const { out, record, scores } = await run(scene, [`${name}=${target}`]);
  expect(Object.keys(record.targets)).toEqual([name]);
  expect(Object.keys((await readRunRecord(out)).targets)).toEqual([name]);
  expect(best(scores, 6).sort()).toEqual(best(fills, 6).sort());
});

describe("a target that tells nothing", () => {
  const mean = range(bands).map(
    (band) => cube.values.slice(band * pixels, (band + 1) * pixels).reduce((a, b) => a + b) / pixels,
  );
  test.each([
    ["zero", mean.map(() => 0), /t: a spectrum is zero in every band/],
    ["the scene's mean", mean, /t: its mean spectrum is the scene's own/],
  ])("is refused: %s", async (_, values, message) => {
    for (const choice of [{}, { preset: "paper" }, { method: "ace" }]) {
      await expect(run(scene, writeSpectra(values), choice)).rejects.toMatchObject({
        name: "InputError",
        message: expect.stringMatching(message),
      });
    }
  });
});

describe.each([1, 2])("on %i threads", (threads) => {
  const options = { threads, tile: "36x3" };

  test("progress goes through each stage in turn, and never back", async () => {
    const events = [];
    await run(scene, target, { ...options, onProgress: (event) => events.push(event) });
    const stages = events.map(({ stage }) => stage).filter((stage, i, all) => stage !== all[i - 1]);
    expect(stages).toEqual(["survey", "fit", "score", "write"]);
    for (const stage of stages) {
      const fractions = events.filter((event) => event.stage === stage).map(({ fraction }) => fraction);
      expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
      expect(fractions.every((fraction) => fraction >= 0 && fraction <= 1)).toBe(true);
      if (stage !== "fit") expect(fractions.at(-1)).toBe(1);
    }
  });

  test.each(["survey", "fit", "score", "write"])(
    "an abort during the %s stops there and leaves nothing",
    async (when) => {
      const [controller, reason, parent, stages] = [new AbortController(), new Error("enough"), newFolder(), []];
      const onProgress = ({ stage }) => stages.push(stage) && stage === when && controller.abort(reason);
      const job = { scene, targets: [target], out: join(parent, "out"), signal: controller.signal, onProgress };
      await expect(detect({ ...job, ...options })).rejects.toBe(reason);
      expect([stages.at(-1), readdirSync(parent)]).toEqual([when, []]);
    },
  );
});

test("an aborted run spoils no earlier one", async () => {
  const { out } = await run(scene, target);
  const contents = () => readdirSync(out).map((name) => [name, readFileSync(join(out, name), "base64")]);
  const [before, controller] = [contents(), new AbortController()];
  const onProgress = ({ stage, fraction }) => stage === "write" && fraction > 0.3 && controller.abort();
  await expect(
    detect({ scene, targets: ["t=pixels:1,1"], out, signal: controller.signal, onProgress }),
  ).rejects.toThrow();
  expect(contents()).toEqual(before);
});

test("each warning reaches the caller once, and run.json", async () => {
  const heard = [];
  const dead = remake(cube, (at, row, column, band) => (band === 0 || row === 0 ? 0 : at(row, column, band)));
  const onWarning = (warning) => heard.push(warning);
  const { warnings } = await run(writeScene(dead), { a: target, b: target }, { onWarning });
  expect(heard).toHaveLength(2);
  expect(heard).toEqual(warnings);
});

test.each([
  [{ targets: "a.csv" }, /--target: expected/],
  [{ targets: [7] }, /--target: expected/],
  [{ targets: { "": "a.csv" } }, /--target: .*name/],
  [{ targets: ["one/a.csv", "other/a.csv"] }, /two targets are named a/],
  [{ targets: [] }, /No target is given/],
  [{ treads: 2 }, /no option "treads"/],
  [{ threads: "2" }, /--threads: expected a whole number/],
  [{ lambda: Number.NaN }, /--lambda: expected a number above 0, got NaN/],
  [{ method: "ace", preset: "paper" }, /--preset does not apply to --method ace/],
  [{ method: "ace", write: ["background"] }, /--write does not apply/],
  [{ method: "mf", sparsity: "entry" }, /--sparsity does not apply to --method mf/],
  [{ method: "rx" }, /--target does not apply to --method rx/],
  [{ window: "0,0,4,4", bbox: "1,2,3,4" }, /not both/],
  [{ out: undefined }, /needs `scene` and `out`/],
])("the options %j are refused before any file is touched", async (options, message) => {
  const out = join(newFolder(), "out");
  await expect(detect({ scene: "missing.hdr", targets: ["a.csv"], out, ...options })).rejects.toMatchObject({
    name: "InputError",
    message: expect.stringMatching(message),
  });
  expect(existsSync(out)).toBe(false);
});
