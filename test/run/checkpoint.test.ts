import { cpSync, readdirSync, readFileSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { checkpointed } from "../../src/run/checkpoint.js";
import { ROOT } from "../support/environment.js";
import { expectAlike, material, simulate, workbench } from "../support/scenes.js";

const { newFolder, writeScene, writeSpectra, run } = workbench();
const target = writeSpectra(material(12, 0));
const small = writeScene(simulate({ bands: 12 }));

async function resume(scene, checkpoint, options = {}) {
  const stages = new Set();
  const result = await run(scene, target, { checkpoint, onProgress: ({ stage }) => stages.add(stage), ...options });
  return { ...result, hasSurveyed: stages.has("survey") };
}

test("a checkpoint spares the first read and gives the same layers, also on other threads", async () => {
  const [scene, checkpoint] = [writeScene(simulate({ width: 170, height: 180, bands: 12 })), join(newFolder(), "kept")];
  const [first, second] = [await resume(scene, checkpoint), await resume(scene, checkpoint, { threads: 2 })];
  expect([first.hasSurveyed, second.hasSurveyed]).toEqual([true, false]);
  expectAlike(second.scores, first.scores, 1e-6);
  expectAlike(await second.layer("abundance"), await first.layer("abundance"), 1e-6);
});

test.each([/^survey/, /^candidates/])("one whose file %s was cut short is made again", async (name) => {
  const checkpoint = newFolder();
  const first = await resume(small, checkpoint);
  truncateSync(
    join(
      checkpoint,
      readdirSync(checkpoint).find((file) => name.test(file)),
    ),
    100,
  );
  const second = await resume(small, checkpoint);
  expect([second.hasSurveyed, second.scores]).toEqual([true, first.scores]);
});

test("one of other bands is not used", async () => {
  const checkpoint = newFolder();
  await resume(small, checkpoint);
  expect((await resume(small, checkpoint, { bands: "2-12" })).hasSurveyed).toBe(true);
});

test("one of version 2 gives its two targets their one pool", async () => {
  const folder = newFolder();
  cpSync(join(ROOT, "test/fixtures/checkpoint-v2"), folder, { recursive: true });
  const frame = JSON.parse(readFileSync(join(folder, "survey.json"), "utf8")).sums;
  const { pools } = await checkpointed(folder, frame, () => expect.unreachable());
  expect(pools).toEqual(Array(2).fill({ spools: [join(folder, "candidates-0-0")], members: null }));
  expect(pools[1]).toBe(pools[0]);
});
