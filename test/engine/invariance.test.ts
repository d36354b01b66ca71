import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { SMALL_SCENE } from "../../src/stages/survey/screening-rules.js";
import { describeWith } from "../support/environment.js";
import { expectAlike, material, reorder, simulate, workbench } from "../support/scenes.js";

const { newFolder, writeScene, writeSpectra, run } = workbench();
const BANDS = 16;
const spectrum = material(BANDS, 0);
const variant = (seed) => spectrum.map((value, band) => 0.9 * value + 0.1 * material(BANDS, seed)[band]);
const target = writeSpectra(spectrum, variant(7), variant(8));

/** A NumPy file in Fortran's order, as MATLAB keeps its arrays too. */
function writeColumnMajor(cube) {
  const path = join(newFolder(), "scene.npy");
  const header = `{'descr': '<f4', 'fortran_order': True, 'shape': (${cube.height}, ${cube.width}, ${cube.bands}), }`;
  const start = Buffer.from(`\x93NUMPY\x01\x00\x76\x00${header.padEnd(117)}\n`, "latin1");
  writeFileSync(path, Buffer.concat([start, Buffer.from(reorder(cube, "bcr").buffer)]));
  return path;
}

describe.each([
  ["a small scene", { width: 44, height: 30 }, ["adaptive", "robust", "paper"]],
  [
    "a scene that is fitted on candidates",
    { width: 170, height: Math.ceil(SMALL_SCENE / 160) },
    ["adaptive", "robust"],
  ],
])("%s", (_, size, presets) => {
  const cube = simulate({ ...size, bands: BANDS });
  const scenes = {
    bsq: writeScene(cube),
    bil: writeScene(cube, { interleave: "bil" }),
    bip: writeScene(cube, { interleave: "bip" }),
    columns: writeColumnMajor(cube),
  };

  describe.each(presets)("scores alike under %s", (preset) => {
    let first = null;
    beforeAll(async () => {
      first = await run(scenes.bsq, target, { preset, threads: 1 });
    });

    async function expectSame(scene, options) {
      const other = await run(scene, target, { preset, ...options });
      expectAlike(other.scores, first.scores);
      expectAlike(await other.layer("abundance"), await first.layer("abundance"));
      expect(other.details.objective / first.details.objective).toBeCloseTo(1, 4);
      return other.record;
    }

    test("by lines, in odd tiles, on three threads", async () => {
      const record = await expectSame(scenes.bil, { tile: "17x11", threads: 3 });
      expect(record).toMatchObject({ threads: 3, tile: { width: 17, height: 11 } });
    });

    test("by pixels, in WebAssembly", async () => {
      expect((await expectSame(scenes.bip, { backend: "wasm", tile: "1000x1" })).backend).toBe("wasm");
    });

    test("by columns", () => expectSame(scenes.columns, { tile: "29x23" }));

    describeWith(["tfjs-node"], "in TensorFlow", () => {
      test("too", async () => expect((await expectSame(scenes.bsq, { backend: "tfjs" })).backend).toBe("tfjs"));
    });
  });

  test("scores each of several targets as it does alone, whatever bands they cover", async () => {
    const gapped = material(BANDS, 9).map((value, band) => (band < 2 || band === 9 ? Number.NaN : value));
    const targets = { whole: target, gapped: writeSpectra(gapped), marked: "pixels:7,8;20,19" };
    const together = await run(scenes.bip, targets);
    expect(Object.values(together.record.targets).map(({ bandsUsed }) => bandsUsed)).toEqual([16, 13, 16]);
    for (const [name, source] of Object.entries(targets)) {
      const alone = await run(scenes.bip, source);
      expectAlike(await together.layer("score", name), alone.scores);
      expectAlike(await together.layer("abundance", name), await alone.layer("abundance"));
    }
  });
});

test("a run on threads repeats to the last bit", async () => {
  const scene = writeScene(simulate());
  const again = async () => (await run(scene, target, { threads: 2, tile: "9x4" })).scores;
  expect(await again()).toEqual(await again());
});
