import { statSync } from "node:fs";
import { describe, expect, test, vi } from "vitest";
import { gaussian, seededRandom } from "../../../src/common/random.js";
import * as stage from "../../../src/stages/survey/survey.js";
import { expectAlike, material, simulate, workbench } from "../../support/scenes.js";
import { range } from "../../support/spectra.js";

const { writeScene, writeSpectra, run } = workbench();
const SIZE = { width: 150, height: 240, bands: 24 };
const cube = simulate({ ...SIZE, fillAt: (row, column) => (row % 40 === 7 && column % 30 === 8 ? 0.7 : 0) });
const scene = writeScene(cube, { interleave: "bil" });

/** Each differs from the ground in a way of its own, and so has candidates of its own. Every third has two spectra. */
function unlikeTargets(count) {
  const random = seededRandom(5);
  const spectrum = () => material(SIZE.bands, 1).map((value) => value + 0.1 * gaussian(random));
  const sources = range(count).map((i) =>
    i % 3 === 2 ? writeSpectra(spectrum(), spectrum()) : writeSpectra(spectrum()),
  );
  return Object.fromEntries([writeSpectra(material(SIZE.bands, 0)), ...sources].map((source, i) => [`t${i}`, source]));
}

/** A run, with its distinct pools and the bytes that they took. */
async function runSeeingPools(targets, options) {
  const { survey } = stage;
  const seen = {};
  const spy = vi.spyOn(stage, "survey").mockImplementation(async (...args) => {
    const result = await survey(...args);
    seen.pools = [...new Set(result.pools)];
    seen.bytes = seen.pools.flatMap(({ spools }) => spools).reduce((sum, spool) => sum + statSync(spool).size, 0);
    return result;
  });
  return { ...(await run(scene, targets, options).finally(() => spy.mockRestore())), ...seen };
}

async function expectAsAlone(together, targets, names, options) {
  for (const name of names) {
    const alone = await run(scene, targets[name], options);
    const details = together.record.targets[name];
    expectAlike(await together.layer("score", name), alone.scores, 2e-4);
    expect(details.lambda / alone.details.lambda).toBeCloseTo(1, 5);
    expect(details.objective / alone.details.objective).toBeCloseTo(1, 5);
    expect(details.converged).toBe(true);
  }
}

describe.each([1, 2])("on %i threads", (threads) => {
  test("targets share one pool, and each is fitted as it is alone", async () => {
    const targets = unlikeTargets(3);
    const together = await runSeeingPools(targets, { threads });
    expect(together.pools).toHaveLength(1);
    expect(together.bytes).toBeGreaterThan(0);
    expect(together.bytes).toBeLessThan(0.15 * statSync(scene).size);
    await expectAsAlone(together, targets, Object.keys(targets), { threads });
  });

  test("where they need more than there is room for, none is kept and the scene itself is swept", async () => {
    const targets = unlikeTargets(12);
    const together = await runSeeingPools(targets, { threads });
    expect(together.pools).toEqual([{ spools: [], members: null }]);
    await expectAsAlone(together, targets, ["t0", "t3", "t11"], { threads });
  });
});

test("apg takes its lambdas from the scene itself, too", async () => {
  const targets = unlikeTargets(12);
  const [byTiles, whole] = [await runSeeingPools(targets, { solver: "apg" }), await run(scene, targets.t3)];
  expect(byTiles.bytes).toBe(0);
  expect(byTiles.record.targets.t3.lambda / whole.details.lambda).toBeCloseTo(1, 5);
});
