import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import * as peer from "../../../src/common/peer.js";
import { detect } from "../../../src/run/detect.js";
import { describeWith, scratchFolders, shared } from "../../support/environment.js";
import { listed, MINERALS, squares, writeField, writeLibrary } from "../../support/minerals.js";
import { valuesOf } from "../../support/rasters.js";

vi.spyOn(peer, "hasPeer").mockReturnValue(false);
const folder = scratchFolders();
const library = writeLibrary(folder(), "minerals.csv", MINERALS);
const sources = (...names) => names.map((name) => `${library}#${name}`);
const [WIDTH, HEIGHT] = [70, 60];
const rare = squares([5, 60, "Gamma", 0.9]);

/** An outcrop of Alpha in the scene's bottom left corner, with fills from 0.2 to 0.6. */
function outcrop(share) {
  const side = Math.round(Math.sqrt(share * WIDTH * HEIGHT));
  const isIn = (row, column) => row >= HEIGHT - side && column < side;
  const fillAt = (row, column) => 0.2 + (0.4 * ((row * 31 + column * 17) % 23)) / 22;
  const scene = writeField(folder(), (row, column) =>
    isIn(row, column) ? ["Alpha", fillAt(row, column)] : rare(row, column),
  );
  async function run(options) {
    const out = folder();
    const record = await detect({ scene, targets: sources("Alpha"), out, ...options });
    const mask = await valuesOf(join(out, "Alpha.mask.tif"));
    const hits = mask.filter((value, at) => value === 1 && isIn(Math.floor(at / WIDTH), at % WIDTH)).length;
    return { out, record, f1: (2 * hits) / (side * side + record.targets.Alpha.detectedPixels) };
  }
  return run;
}

test.each([
  [0.015, 1],
  [0.08, 0.5],
])("an outcrop over %f of the scene is mapped", async (share, mostBefore) => {
  const run = outcrop(share);
  const [{ f1, record }, plain] = [await run({}), await run({ verify: false })];
  expect([plain.f1 < mostBefore, f1 > 0.95, record.warnings]).toEqual([true, true, []]);
  expect(record.targets.Alpha.calibration.share / share).toBeCloseTo(1, 0.7);
});

test.each([{ method: "ace" }, { preset: "robust" }, { threads: 2 }, { backend: "wasm" }])(
  "it is mapped with %j",
  async (options) => {
    expect((await outcrop(0.04)(options)).f1).toBeGreaterThan(0.9);
  },
);

test("its look-alike is not claimed on it, and the scores of a rare target stay as they were", async () => {
  const run = outcrop(0.04);
  const targets = sources("Alpha", "Beta", "Gamma");
  const [{ out, f1 }, plain] = [await run({ targets }), await run({ targets, verify: false })];
  expect([f1 > 0.95, listed(out, "Beta"), listed(out, "Gamma").map(({ verdict }) => verdict)]).toEqual([
    true,
    [],
    ["confirmed"],
  ]);
  for (const name of ["Beta", "Gamma"]) {
    const [now, before] = await Promise.all([out, plain.out].map((run) => valuesOf(join(run, `${name}.score.tif`))));
    expect(Math.max(...now.map((score, at) => Math.abs(score - before[at])))).toBeLessThan(1e-3);
  }
});

test("example pixels of it leave the scores as they were", async () => {
  const run = outcrop(0.04);
  const targets = ["Alpha=pixels:55,3;56,7;50,5"];
  const [{ out, f1 }, plain] = [await run({ targets }), await run({ targets, verify: false })];
  expect(readFileSync(join(out, "Alpha.score.tif"))).toEqual(readFileSync(join(plain.out, "Alpha.score.tif")));
  expect(f1).toBeGreaterThan(0.9);
});

test.each([0.2, 0.5])("one over %f of the scene is warned of", async (share) => {
  const { record } = await outcrop(share)({});
  expect(record.warnings).toContainEqual(expect.stringMatching(/^Alpha: it covers .* Past a tenth/));
});

describeWith(["shared"], "on a real scene,", () => {
  test.each(["san_diego_224", "abu_urban_1", "abu_airport_1"])(
    "examples of a rare object in %s do not make the ground that resembles them a common material",
    async (name) => {
      const [scene, truth] = ["cube.img", "truth.tif"].map((file) => shared(`scenes/${name}/${file}`));
      const options = { scene, targets: { object: truth } };
      const [now, plain] = [
        await detect({ ...options, out: folder() }),
        await detect({ ...options, out: folder(), verify: false }),
      ];
      expect(now.targets.object.threshold).toBe(plain.targets.object.threshold);
    },
  );
});
