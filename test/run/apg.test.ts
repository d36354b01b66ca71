import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { detect } from "../../src/run/detect.js";
import { evaluate } from "../../src/tools/evaluate/evaluate.js";
import { writeSample } from "../../src/tools/sample/write.js";
import { describeWith, hsdemix, scratchFolders } from "../support/environment.js";
import { largestDifference } from "../support/matrices.js";
import { layerPath } from "../support/paper.js";
import { gdalInfo, valuesOf } from "../support/rasters.js";

const folder = scratchFolders();
const QUICK = { solver: "apg", iterations: 40, decay: 0.6 } as const;
let sample: Awaited<ReturnType<typeof writeSample>>;

beforeAll(async () => {
  sample = await writeSample(folder(), { size: "60x80", bands: 24 });
});

async function demix(options) {
  const out = folder();
  const targets = { t: `${sample.targets}#kaolinite` };
  const record = await detect({ scene: sample.scene, targets, out, threads: 1, ...QUICK, ...options });
  return { ...record, out, layer: (kind) => valuesOf(layerPath(out, kind)) };
}

const aucOf = async (out) => (await evaluate(layerPath(out, "score"), { truth: sample.truth, class: 3 })).auc;

it("finds the planted targets tile by tile, the same on any number of threads", async () => {
  const [one, two] = [await demix({ tile: "60x20" }), await demix({ tile: "60x20", threads: 2 })];
  expect(await aucOf(one.out)).toBeGreaterThan(0.98);
  expect(largestDifference(await one.layer("score"), await two.layer("score"))).toBeLessThan(1e-3);
});

it("gives each target what it would get alone", async () => {
  const targets = { other: `${sample.targets}#tarp`, t: `${sample.targets}#kaolinite` };
  const [alone, both] = [await demix({}), await demix({ targets })];
  expect(largestDifference(await alone.layer("score"), await both.layer("score"))).toBeLessThan(1e-4);
});

it("writes a background and a foreground that add up to a window of the scene", async () => {
  const run = await demix({ window: "7,11,40,50", tile: "20x25", write: ["background", "foreground"] });
  const [scene, background, foreground] = [
    await valuesOf(sample.scene),
    await run.layer("background"),
    await run.layer("foreground"),
  ];
  const expected = background.map((value, i) => {
    const [band, row, column] = [Math.floor(i / 2000), Math.floor(i / 40) % 50, i % 40];
    return Number.isNaN(value) ? value : scene[(band * 80 + row + 11) * 60 + column + 7];
  });
  expect(foreground.some((value) => Math.abs(value) > 10)).toBe(true);
  expect(
    largestDifference(
      background.map((value, i) => value + foreground[i]),
      expected,
    ),
  ).toBeLessThan(0.01);
  expect(run.warnings.join()).not.toContain("no more valid pixels than bands");
});

it("takes a small scene as one tile, and warns only when it stops short", async () => {
  const [short, whole] = [await demix({ iterations: 5 }), await demix({ iterations: undefined, decay: undefined })];
  expect(short.warnings).toContainEqual(expect.stringContaining("stopped short of its tolerance after 5 iterations"));
  expect(whole).toMatchObject({ tile: { width: 60, height: 80 }, warnings: [], targets: { t: { converged: true } } });
});

it("starts warm unless the paper's path is asked for, and ends no higher", async () => {
  const plain = { iterations: undefined, decay: undefined, tile: "60x40" };
  const [warm, cold] = [await demix(plain), await demix({ ...plain, start: "cold" })];
  expect(warm.targets.t).toMatchObject({ start: "warm", iterations: 1, converged: true });
  expect(warm.targets.t.gap).toBeLessThan(1e-3);
  expect(cold.targets.t).toMatchObject({ start: "cold", sweeps: 0, converged: true });
  expect(cold.targets.t.iterations).toBeGreaterThan(200);
  expect(warm.targets.t.objective).toBeLessThan(cold.targets.t.objective * (1 + 1e-5));
  expect(largestDifference(await warm.layer("score"), await cold.layer("score"))).toBeLessThan(0.02);
});

it.each([
  [{ iterations: 9 }, "cold"],
  [{ decay: 0.5 }, "cold"],
  [{ tolerance: 0.01 }, "warm"],
  [{ iterations: 9, start: "warm" }, "warm"],
])("given %o, starts %s", async (options, start) => {
  expect((await demix({ iterations: undefined, decay: undefined, ...options })).targets.t.start).toBe(start);
});

it("refuses a start that would be ignored", async () => {
  await expect(demix({ start: "cold", solver: "scene" })).rejects.toThrow("--start applies only to --solver apg");
  await expect(demix({ start: "warm" })).rejects.toThrow("--decay applies only to --start cold");
});

it("warns of tiles that are too small to have a background", async () => {
  const { warnings } = await demix({ tile: "4x5", window: "20,20,8,10", iterations: 3 });
  expect(warnings).toContainEqual(expect.stringContaining("4 of 4 tiles have no more valid pixels than bands"));
});

it("fits its own tile to the memory, and refuses a given one that does not fit", async () => {
  const scene = (await writeSample(folder(), { size: "200x300", bands: 24 })).scene;
  const { tile } = await demix({ scene, memory: "240MB", iterations: 1 });
  expect(tile.width * tile.height).toBeLessThan(30_000);
  await expect(demix({ scene, memory: "240MB", tile: "200x300" })).rejects.toThrow(
    /Give --memory \d+MB or more, or a smaller --tile/,
  );
});

it.each([1, 2])("stops in the middle of a tile when asked, on %i threads", async (threads) => {
  const [controller, out] = [new AbortController(), folder()];
  const onProgress = ({ stage, fraction }) =>
    stage === "demix" && fraction > 0 && controller.abort(new Error("Enough."));
  const endless = { iterations: 1e6, tolerance: 0, decay: 0.999999 };
  await expect(demix({ ...endless, out, threads, signal: controller.signal, onProgress })).rejects.toThrow("Enough.");
  expect(existsSync(join(out, "run.json"))).toBe(false);
});

describeWith(["tfjs-node", "gdal"], "on tfjs", () => {
  it("finds the targets, says nothing, and puts the layers where the scene is", async () => {
    const out = folder();
    const flags = "--solver apg --backend tfjs --tile 60x40 --decay 0.6 --tolerance 0.01".split(" ");
    const { status, stderr } = hsdemix([
      "detect",
      sample.scene,
      "--target",
      `t=${sample.targets}#kaolinite`,
      "--out",
      out,
      ...flags,
    ]);
    expect([status, stderr.split("\n").filter((line) => !/^(note: |\w+ \d+%|$)/.test(line))]).toEqual([0, []]);
    expect(await aucOf(out)).toBeGreaterThan(0.98);
    const [layer, truth] = [layerPath(out, "score"), sample.truth].map(gdalInfo);
    expect(layer.geoTransform).toEqual(truth.geoTransform.map((term) => expect.closeTo(term, 6)));
    expect(layer.coordinateSystem.wkt).toContain("32633");
  });

  it.each(["scene", "apg"])("scores as the kernels do under --solver %s, and keeps no tensor", async (solver) => {
    const options = solver === "apg" ? {} : { solver, iterations: undefined, decay: undefined };
    const [tensors, kernels] = [await demix({ ...options, backend: "tfjs" }), await demix(options)];
    expect(tensors.backend).toBe("tfjs");
    expect(largestDifference(await tensors.layer("score"), await kernels.layer("score"))).toBeLessThan(2e-3);
    expect(createRequire(import.meta.url)(tensors.kernels).memory().numTensors).toBe(0);
  });
});
