import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { finished, pipeline } from "node:stream/promises";
import { setTimeout } from "node:timers/promises";
import { beforeAll, describe, expect, test } from "vitest";
import {
  demixTiles,
  detect,
  evaluate,
  fitModel,
  InputError,
  loadModel,
  readTiles,
  saveModel,
  stitchLayers,
  writeSample,
} from "../../dist/index.js";
import { openScene } from "../../src/raster/open.js";
import { describeWith, ROOT, scratchFolders } from "../support/environment.js";
import { largestDifference } from "../support/matrices.js";
import { MINERALS, squares, writeField, writeLibrary } from "../support/minerals.js";
import { layerPath } from "../support/paper.js";
import { valuesOf } from "../support/rasters.js";

const folder = scratchFolders();
const [WIDTH, HEIGHT, BANDS] = [60, 80, 24];
let [scene, targets, model] = [];

beforeAll(async () => {
  const sample = await writeSample(folder(), { size: `${WIDTH}x${HEIGHT}`, bands: BANDS });
  [scene, targets] = [sample.scene, { t: `${sample.targets}#kaolinite` }];
  model = await fitModel({ scene, targets });
});

async function stitched(...streams) {
  const out = folder();
  await pipeline(...streams, stitchLayers(out));
  return out;
}

async function detected(options) {
  const out = folder();
  await detect({ scene, targets, out, ...options });
  return out;
}

async function positionOf(out) {
  const layer = await openScene(layerPath(out, "score"));
  await layer.close();
  const { width, height, georeference } = layer.info;
  return { width, height, georeference };
}

async function expectSameLayers(found, expected, kinds = ["score", "abundance"]) {
  for (const kind of kinds) {
    const [a, b] = [await valuesOf(layerPath(found, kind)), await valuesOf(layerPath(expected, kind))];
    const isApart = (value, i) =>
      Number.isNaN(value) !== Number.isNaN(b[i]) || Math.abs(value - b[i]) > 1e-3 * Math.max(1, Math.abs(value));
    expect([kind, a.length, a.filter(isApart).length]).toEqual([kind, b.length, 0]);
    expect(a.some((value) => value > 0)).toBe(true);
  }
}

const step = (change) =>
  async function* (tiles) {
    for await (const tile of tiles) yield change(tile) ?? tile;
  };
const bare = ({ window, bands, data }) => ({ window: { ...window }, bands, data });

describe("the four streams write the layers that detect does", () => {
  test.each([
    ["by default", {}, {}, {}],
    ["on threads", {}, { tile: "25x15" }, { threads: 2 }],
    ["under apg", {}, {}, { solver: "apg" }],
    ["under apg on tiles", {}, { tile: "60x20" }, { solver: "apg", threads: 2 }],
    ["from a cold start", {}, { tile: "60x40" }, { solver: "apg", iterations: 20, decay: 0.5 }],
    ["on a window", { window: "7,11,40,50" }, { window: "7,11,40,50", tile: "20x25" }, { solver: "apg" }],
    ["by another method", { method: "ace" }, {}, {}],
    ["on WebAssembly", { preset: "paper" }, {}, { backend: "wasm" }],
  ])("%s", async (_, fit, read, demix) => {
    const out = await stitched(readTiles(scene, read), demixTiles(await fitModel({ scene, targets, ...fit }), demix));
    const expected = await detected({ ...fit, ...read, ...demix });
    await expectSameLayers(out, expected);
    expect(await positionOf(out)).toEqual(await positionOf(expected));
  });

  test("for a target that joins several sources", async () => {
    const joined = { targets: { t: [targets.t, targets.t.replace("#kaolinite", "#tarp")] } };
    const out = await stitched(readTiles(scene), demixTiles(await fitModel({ scene, ...joined })));
    await expectSameLayers(out, await detected(joined));
    const alone = await stitched(readTiles(scene), demixTiles(model));
    const scores = await Promise.all([out, alone].map((each) => valuesOf(layerPath(each, "score"))));
    expect(largestDifference(...scores)).toBeGreaterThan(0.1);
  });

  test("corrected to reflectance, and says when the correction may be another scene's", async () => {
    const [options, warnings] = [{ correct: "scene" }, []];
    const corrected = await fitModel({ scene, targets, ...options });
    const onWarning = (warning) => warnings.push(warning);
    await expectSameLayers(
      await stitched(readTiles(scene), demixTiles(corrected, { onWarning })),
      await detected(options),
    );
    expect(warnings).toEqual([]);
    const path = join(folder(), "clay.model");
    await saveModel(corrected, path);
    const out = await stitched(readTiles(scene), demixTiles(await loadModel(path), { onWarning }));
    await expectSameLayers(out, await detected(options));
    expect(warnings).toEqual([expect.stringContaining("as the model's own scene was")]);
  });

  test("for a common material, which is taken out of its own background", async () => {
    const fillAt = (row, column) => 0.2 + (0.4 * ((row * 31 + column * 17) % 23)) / 22;
    const rare = squares([5, 60, "Gamma", 0.9]);
    const field = writeField(folder(), (row, column) =>
      row >= 47 && column < 13 ? ["Alpha", fillAt(row, column)] : rare(row, column),
    );
    const given = { scene: field, targets: { t: `${writeLibrary(folder(), "minerals.csv", MINERALS)}#Alpha` } };
    const path = join(folder(), "clay.model");
    await saveModel(await fitModel(given), path);
    expect(JSON.parse(readFileSync(path, "utf8")).common.rests[0]).not.toBeNull();
    for (const solver of ["scene", "apg"]) {
      const out = await stitched(readTiles(given.scene), demixTiles(await loadModel(path), { solver }));
      await expectSameLayers(out, await detected({ ...given, solver }));
    }
  });

  test("with S, L and DS", async () => {
    const write = ["coefficients", "background", "foreground"];
    const out = await stitched(readTiles(scene, { tile: "60x7" }), demixTiles(model, { write }));
    await expectSameLayers(out, await detected({ write }), write);
  });

  test("where detect's tile is not the reader's, because the memory is short", async () => {
    const large = (await writeSample(folder(), { size: "200x300", bands: BANDS })).scene;
    const options = { solver: "apg", memory: "240MB" };
    const windows = [];
    const out = await stitched(
      readTiles(large),
      demixTiles(await fitModel({ scene: large, targets }), options),
      step(({ window }) => void windows.push(window)),
    );
    expect(windows.length).toBeGreaterThan(1);
    await expectSameLayers(out, await detected({ scene: large, ...options }));
  });

  describeWith(["tfjs-node"], "on tfjs", () => {
    test.each([1, 2])("with %i threads", async (threads) => {
      const options = { solver: "apg", backend: "tfjs", threads };
      const out = await stitched(readTiles(scene, { tile: "60x40" }), demixTiles(model, options));
      await expectSameLayers(out, await detected({ solver: "apg", tile: "60x40" }));
    });
  });
});

test.each(["scene", "apg"])("pixels that a step blanks are no-data under the %s solver", async (solver) => {
  const isBlanked = (pixel) => pixel % WIDTH < 30 && pixel >= 10 * WIDTH && pixel < 30 * WIDTH;
  const blank = ({ window, data }) => {
    const area = window.width * window.height;
    for (let i = 0; i < area; i++) if (isBlanked(window.row * WIDTH + i)) data[5 * area + i] = Number.NaN;
  };
  const out = await stitched(readTiles(scene, { tile: "60x20" }), step(blank), demixTiles(model, { solver }));
  const plain = await valuesOf(layerPath(await detected({}), "score"));
  for (const kind of ["score", "abundance"]) {
    const found = [...(await valuesOf(layerPath(out, kind)))].map(Number.isNaN);
    expect(found).toEqual([...plain].map((value, pixel) => Number.isNaN(value) || isBlanked(pixel)));
  }
});

test("tiles that a step drops leave no-data, and tiles rebuilt on their windows keep their position", async () => {
  async function* rebuild(tiles) {
    for await (const { window, bands, data } of tiles) if (window.row < 60) yield { window, bands, data };
  }
  const out = await stitched(readTiles(scene, { tile: "60x20" }), rebuild, demixTiles(model));
  expect(await positionOf(out)).toEqual(await positionOf(await detected({})));
  expect((await valuesOf(layerPath(out, "score"))).subarray(60 * WIDTH).every(Number.isNaN)).toBe(true);
});

test("a program's own tiles are stitched in any order, and placed if it names their scene", async () => {
  const tiles = (await readTiles(scene, { tile: "25x30" }).toArray()).map(bare).reverse();
  const [expected, warnings] = [await detected({}), []];
  const [unplaced, placed] = [folder(), folder()];
  const onWarning = (warning) => warnings.push(warning);
  await pipeline(tiles, demixTiles(model), stitchLayers(unplaced, { onWarning }));
  await pipeline(tiles, demixTiles(model), stitchLayers(placed, { scene, onWarning }));
  await expectSameLayers(unplaced, expected);
  expect((await positionOf(unplaced)).georeference.transform).toBeNull();
  expect(await positionOf(placed)).toEqual(await positionOf(expected));
  expect(warnings).toEqual([expect.stringContaining("the layers have no position")]);
});

test("a camera's single lines are gathered into tiles for apg", async () => {
  const options = { solver: "apg", tile: "60x30" };
  const out = await stitched(readTiles(scene, { tile: "60x1" }), step(bare), demixTiles(model, options));
  await expectSameLayers(out, await detected(options));
});

test("scored tiles come in order, with what a step added", async () => {
  const tiles = readTiles(scene, { tile: "60x10" }).map((tile) => ({ ...tile, note: tile.window.row }));
  const scored = await tiles.pipe(demixTiles(model, { threads: 2 })).toArray();
  expect(scored.map(({ note }) => note)).toEqual([0, 10, 20, 30, 40, 50, 60, 70]);
  expect(scored[0]).toMatchObject({ bands: BANDS, scene: { path: scene }, layers: { t: { score: { length: 600 } } } });
});

test("a slow consumer holds the source back, over 200 tiles", async () => {
  const [{ bands, data }] = await readTiles(scene, { window: "0,30,60,4" }).toArray();
  let [made, taken, mostAhead] = [0, 0, 0];
  function* source() {
    for (; made < 200; made++) yield { window: { column: 0, row: 4 * made, width: 60, height: 4 }, bands, data };
  }
  await pipeline(Readable.from(source()), demixTiles(model, { threads: 2 }), async (tiles) => {
    for await (const _ of tiles) {
      await setTimeout(2);
      mostAhead = Math.max(mostAhead, made - ++taken);
    }
  });
  expect(taken).toBe(200);
  expect(mostAhead).toBeLessThanOrEqual(10);
});

test("the reader waits for its consumer", async () => {
  let read = 0;
  const tiles = readTiles(scene, { tile: "60x1", onProgress: () => read++ });
  for await (const _ of tiles) {
    await setTimeout(100);
    break;
  }
  expect(read).toBeLessThanOrEqual(2);
});

describe.each([1, 2])("on %i threads, nothing is left, and earlier layers stay", (threads) => {
  const handles = () => (existsSync("/proc/self/fd") ? readdirSync("/proc/self/fd").length : 0);

  test.each(["an error", "an abort"])("after %s", async (cause) => {
    const out = await stitched(readTiles(scene), demixTiles(model));
    const contents = () => readdirSync(out).map((name) => [name, readFileSync(join(out, name), "latin1")]);
    const [before, open, controller] = [contents(), handles(), new AbortController()];
    const fail = step(({ window }) => {
      if (window.row < 20) return;
      if (cause === "an error") throw new Error("Enough.");
      controller.abort();
    });
    const streams = [readTiles(scene, { tile: "60x5" }), demixTiles(model, { threads }), stitchLayers(out)];
    const closed = streams.map((stream) => new Promise((resolve) => stream.on("close", resolve)));
    await expect(pipeline(streams[0], streams[1], fail, streams[2], { signal: controller.signal })).rejects.toThrow(
      cause === "an error" ? "Enough." : "aborted",
    );
    await Promise.all(closed);
    expect(contents()).toEqual(before);
    expect(handles()).toBeLessThanOrEqual(open);
  });

  test("after its own signal, in the middle of a tile", async () => {
    const endless = { solver: "apg", iterations: 1e6, tolerance: 0, decay: 0.999999, threads };
    const out = join(folder(), "layers");
    const demix = demixTiles(model, { ...endless, signal: AbortSignal.timeout(500) });
    await expect(pipeline(readTiles(scene), demix, stitchLayers(out))).rejects.toThrow("aborted");
    expect(existsSync(out)).toBe(false);
  });
});

test("a saved model scores as the fitted one does, on another scene of the sensor", async () => {
  const other = await writeSample(folder(), { size: "50x70", bands: BANDS, seed: 7 });
  const path = join(folder(), "models", "clay.model");
  await saveModel(model, path);
  expect(readFileSync(path, "utf8")).not.toContain(scene);
  const loaded = await loadModel(path);
  expect(loaded).toEqual(model);
  const out = await stitched(readTiles(other.scene), demixTiles(loaded));
  await expectSameLayers(out, await stitched(readTiles(other.scene), demixTiles(model)));
  expect((await evaluate(layerPath(out, "score"), { truth: other.truth, class: 3 })).auc).toBeGreaterThan(0.9);
});

test.each(["streams-1.model", "release-0.1.0/campaign/campaign.model"])(
  "the stored %s gives the scores of the release's campaign",
  async (name) => {
    const fixtures = join(ROOT, "test/fixtures");
    const stored = await loadModel(join(fixtures, name));
    const out = await stitched(readTiles(join(fixtures, "release-0.1.0/inbox/a.hdr")), demixTiles(stored));
    const run = name.includes("campaign") ? "campaign" : "batch";
    const [found, expected] = await Promise.all(
      [out, join(fixtures, "release-0.1.0", run, "a")].map((layers) => valuesOf(join(layers, "tarp.score.tif"))),
    );
    expect(largestDifference(found, expected)).toBeLessThan(1e-3);
  },
);

describe("bad input gets an InputError that names the cause", () => {
  const tile = (changes) => [
    { window: { column: 0, row: 0, width: 2, height: 2 }, bands: BANDS, data: new Float32Array(4 * BANDS), ...changes },
  ];
  const drained = (tiles, options) => pipeline(tiles, demixTiles(model, options), (scored) => scored.toArray());
  const lower = tile({ window: { column: 0, row: 2, width: 2, height: 2 } });

  test.each([
    [/absent\.hdr/, () => finished(readTiles("absent.hdr").resume())],
    [/Await it/, () => pipeline(tile(), demixTiles(Promise.resolve(model)).resume())],
    [/needs a window of whole numbers/, () => drained(tile({ window: { column: 0, row: 0 } }))],
    [/as a Float32Array/, () => drained(tile({ data: [] }))],
    [/has 5 values, where its 24 bands take 96/, () => drained(tile({ data: new Float32Array(5) }))],
    [/has 2 bands, and the model 24/, () => drained(tile({ bands: 2, data: new Float32Array(8) }))],
    [/must come from top to bottom/, () => drained([...lower, ...tile()], { tile: "2x4" })],
    [/no option "preset". Give it to fitModel/, () => drained(tile(), { preset: "paper" })],
    [/no option "solvr"/, () => drained(tile(), { solvr: "apg" })],
    [/no option "onProgress"/, () => drained(tile(), { onProgress() {} })],
    [/Give "iterations" to that/, () => drained(tile(), { iterations: 3 })],
    [/no option "threshold". Give it to detect/, () => fitModel({ scene, targets, threshold: 1 })],
    [/Put demixTiles before stitchLayers/, () => stitched(tile())],
    [/no tile came/, () => stitched([], demixTiles(model))],
    [
      /holds a run of detect/,
      async () => pipeline(readTiles(scene), demixTiles(model), stitchLayers(await detected())),
    ],
    [/Give a file that saveModel or a campaign wrote/, () => loadModel(scene)],
  ])("%s", async (message, call) => {
    const error = await call().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(message);
  });
});
